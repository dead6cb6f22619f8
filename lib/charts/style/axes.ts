// Titles, limits, ticks and percentages of the axes.
import { SurvlabError } from "../../base/errors.ts";
import type { Spec } from "../chart.ts";
import { EXACT } from "../parts.ts";
import type { ChartOptions } from "./options.ts";
import {
  axisTitleOwner,
  encodingsOf,
  isNumeric,
  isScaled,
  isStrip,
  layersOf,
  markOf,
  oneLine,
  panelsOf,
  partOf,
  type Channel,
} from "./views.ts";

/** The titles of axes whose values are parts of a whole. */
const SHARE_TITLE =
  /probability|^share|cumulative (share|incidence)|survival$|(predicted|observed|threshold) risk|sensitivity|specificity|net benefit/i;

/** Whether ticks lie within the limits, and leave no more than a step free at either end. */
function spans(ticks: unknown, [from, to]: readonly number[]): boolean {
  if (!Array.isArray(ticks)) return false;
  const step = ticks.length > 1 ? ticks[1] - ticks[0] : Infinity;
  return [ticks[0] - from, to - ticks.at(-1)].every((gap) => gap >= 0 && gap <= step);
}

function setLimits(panel: Spec, channel: Channel, limits: readonly number[]): void {
  for (const encoding of encodingsOf(panel, channel).filter(isNumeric)) {
    const scale = partOf(encoding, "scale");
    if (scale.type === "log" && limits[0] <= 0)
      throw new SurvlabError(`${channel}Limits must be above 0 on a log axis, but start at ${limits[0]}.`);
    Object.assign(scale, { domain: [...limits], nice: false });
    delete scale.padding;
    delete scale.zero;
    const axis = encoding.axis as Spec | null | undefined;
    if (!axis || axis.labelExpr) continue;
    // The chart's own ticks and decimals were chosen for its own limits.
    if (spans(axis.values, limits)) continue;
    delete axis.values;
    if (axis.format && !String(axis.format).endsWith("%")) axis.format = EXACT;
    axis.tickCount ??= 5;
  }
  for (const layer of layersOf(panel)) {
    const encoding = layer.encoding[channel];
    if (!isScaled(encoding) || !isNumeric(encoding)) continue;
    // Text is left out whole, since half a number would mislead.
    if (layer.type === "text" && !encoding.aggregate) {
      const filter = { field: encoding.field, range: [...limits] };
      layer.node.transform = [...((layer.node.transform ?? []) as Spec[]), { filter }];
    } else markOf(layer).clip ??= true;
  }
}

function styleAxis(panel: Spec, channel: Channel, options: ChartOptions): void {
  const limits = options[`${channel}Limits`];
  const ticks = options[`${channel}Ticks`];
  const { percent } = options;
  if (limits) setLimits(panel, channel, limits);
  const drawn = encodingsOf(panel, channel).filter(
    (encoding) => isNumeric(encoding) && encoding.axis !== null,
  );
  const isShare = drawn.some((encoding) => SHARE_TITLE.test(oneLine(axisTitleOwner(encoding).title)));
  for (const encoding of drawn) {
    if (ticks) {
      const axis = partOf(encoding, "axis");
      axis.values = Array.from(ticks);
      if (!String(axis.format).endsWith("%")) axis.format = EXACT;
      delete axis.tickCount;
    }
    if (percent === channel || (percent === true && isShare)) partOf(encoding, "axis").format = ".8~%";
  }
}

/** An axis that was left without a title, because its neighbour has it, stays so. */
function setTitle(panels: readonly Spec[], channel: Channel, title: string): void {
  const owners = panels
    .flatMap((panel) => encodingsOf(panel, channel))
    .filter(({ axis }) => axis !== null)
    .map(axisTitleOwner);
  const titled = owners.filter((owner) => owner.title !== null);
  for (const owner of titled.length > 0 ? titled : owners) owner.title = title || null;
}

export function styleAxes(spec: Spec, options: ChartOptions): void {
  for (const channel of ["x", "y"] as const) {
    const panels = panelsOf(spec).filter((panel) => channel === "x" || !isStrip(panel));
    for (const panel of panels) styleAxis(panel, channel, options);
    const title = options[`${channel}Label`];
    if (title !== undefined) setTitle(panels, channel, title);
  }
}
