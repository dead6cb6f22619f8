import { isTested, VariableScreen } from "../analysis/explanation/variable-screen.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { formatP } from "../base/text.ts";
import { extent } from "../numeric/vectors.ts";
import { styled, type Chart } from "./chart.ts";
import { namer, shortLabel, variableTitle } from "./labels.ts";
import {
  chartRules,
  colorBy,
  guideLine,
  inline,
  quantitative,
  symmetricDomain,
  titled,
  tooltip,
  type ChartOptions,
} from "./parts.ts";
import { widestText } from "./text-width.ts";
import { COLORS, FONT_SIZE, WIDTH } from "./theme.ts";
import { roomFor } from "./style/layout.ts";

export interface VolcanoOptions extends ChartOptions {
  /** Variables whose adjusted p-value is at most this are coloured. Default 0.05. */
  significance?: number;
  /** How many of the strongest variables to name, as far as there is room. Default 10. */
  top?: number;
}

const rules: Rules<VolcanoOptions> = {
  ...chartRules,
  significance: is.number({ above: 0, max: 1 }),
  top: is.integer({ min: 0, max: 200 }),
};

const HEIGHT = 340;
const KINDS = ["Lower hazard", "Higher hazard", "Not significant"];
/** Past this many of the strongest, a point is left out where another covers it. */
const ALWAYS_DRAWN = 500;
const [POINT_WIDTH, LABEL_OFFSET, LABEL_SIZE] = [3, 6, FONT_SIZE - 2];

/**
 * A volcano plot of a screen: each variable's log hazard ratio against the evidence for it. The ratios are per unit, so the
 * columns should share a scale.
 *
 * @example
 * plotVolcano(screenVariables(rna, outcome), { significance: 0.1 });
 */
export function plotVolcano(screen: VariableScreen, options?: VolcanoOptions): Chart {
  if (!(screen instanceof VariableScreen))
    throw new SurvlabError("plotVolcano draws a result of screenVariables.");
  const {
    title = "Volcano plot",
    significance = 0.05,
    top = 10,
  } = checkOptions("plotVolcano", options, rules);
  const nameOf = namer(screen, options);
  const width = Math.min(WIDTH, (roomFor(options) ?? Infinity) - 60);
  const points = screen.variables.filter(isTested).map((one) => ({
    variable: shortLabel(variableTitle(nameOf, { variable: one.estimate.term, block: one.block }), 24),
    effect: one.estimate.coef / Math.LN2,
    evidence: -Math.log10(Math.max(one.estimate.p!, Number.MIN_VALUE)),
    adjusted: formatP(one.pAdjusted),
    kind: KINDS[one.pAdjusted <= significance ? Number(one.estimate.coef > 0) : 2],
  }));
  if (points.length === 0) throw new SurvlabError("No variable of this screen has an estimate to draw.");
  const domain = symmetricDomain(points.map(({ effect }) => 1.15 * effect));
  const highest = Math.max(1.08 * points[0].evidence, 1);
  const pixels = points.map(({ effect, evidence }) => ({
    across: (width * (effect / domain[1] + 1)) / 2,
    up: (HEIGHT * evidence) / highest,
  }));

  const covered = new Set<string>();
  const drawn = points.filter(({ kind }, k) => {
    const cell = [
      kind,
      Math.round(pixels[k].across / POINT_WIDTH),
      Math.round(pixels[k].up / POINT_WIDTH),
    ].join();
    return covered.size < covered.add(cell).size || k < ALWAYS_DRAWN;
  });
  const boxes = pixels
    .slice(0, ALWAYS_DRAWN)
    .map(({ across, up }) => ({ from: across - 2, to: across + 2, up }));
  // A name goes on the outer side of its point if that is free of names and points, and else on the inner.
  const named = points.slice(0, top).flatMap((point, k) => {
    const { across, up } = pixels[k];
    const reach = widestText([point.variable], LABEL_SIZE) + LABEL_OFFSET;
    const outer = point.effect > 0 ? 1 : -1;
    for (const side of [outer, -outer]) {
      const [from, to] = extent([across + side * LABEL_OFFSET, across + side * reach]);
      if (from < 0 || to > width) continue;
      if (boxes.some((box) => box.to > from && box.from < to && Math.abs(box.up - up) < LABEL_SIZE)) continue;
      boxes.push({ from, to, up });
      return [{ ...point, side }];
    }
    return [];
  });

  const x = quantitative("effect", "log2 hazard ratio, per unit", { scale: { domain, nice: false } });
  const y = quantitative("evidence", "−log10 p", { scale: { domain: [0, highest], nice: false } });
  const weakestFinding = points.filter(({ kind }) => kind !== KINDS[2]).slice(-1);
  return styled(
    {
      title: titled(title, screen.verdict(significance)),
      width,
      height: HEIGHT,
      layer: [
        guideLine([{ effect: 0 }], { x }),
        guideLine(weakestFinding, { y }),
        {
          data: inline(drawn.toReversed()),
          mark: { type: "circle", size: 28, opacity: 0.75 },
          encoding: {
            x,
            y,
            color: colorBy("kind", KINDS, {}, [COLORS.primary, COLORS.accent, COLORS.rule]),
            tooltip: tooltip({ variable: "Variable", effect: "log2 hazard ratio", adjusted: "Adjusted p" }),
          },
        },
        ...[-1, 1].map((side) => ({
          data: inline(named.filter((point) => point.side === side)),
          mark: {
            type: "text",
            align: side > 0 ? "left" : "right",
            dx: side * LABEL_OFFSET,
            fontSize: LABEL_SIZE,
          },
          encoding: { x, y, text: { field: "variable" } },
        })),
      ],
    },
    options,
    (more) => plotVolcano(screen, { ...options, ...more }),
  );
}
