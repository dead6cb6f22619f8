import { CumulativeIncidence, type CauseCurve } from "../analysis/curves/cumulative-incidence.ts";
import type { GroupName } from "../analysis/curves/groups.ts";
import { SurvivalCurves, type GroupCurve } from "../analysis/curves/survival-curves.ts";
import { attempt, SurvlabError } from "../base/errors.ts";
import { checkOptions, type Rules } from "../base/options.ts";
import { didYouMean, formatP, quote, quoteList } from "../base/text.ts";
import { statusRule, type Status } from "../frame/cause.ts";
import type { Chart, Spec } from "./chart.ts";
import { curveChart } from "./controls.ts";
import { curveChartRules, figure, type KaplanMeierChartOptions } from "./kaplan-meier.ts";
import { namer, shortLabel } from "./labels.ts";
import { panelTitle, titled } from "./parts.ts";

export interface IncidenceChartOptions extends Omit<KaplanMeierChartOptions, "curve"> {
  /** Draws this cause alone. Default: all. */
  cause?: Status;
}

const { curve, ...curveRules } = curveChartRules;
const rules: Rules<IncidenceChartOptions> = { ...curveRules, cause: statusRule };

/** A survival curve whose complement is the incidence. */
function complement(member: CauseCurve, name: GroupName): GroupCurve {
  const [survival, lower, upper] = [member.incidence, member.upper, member.lower].map((values) =>
    values.map((value) => 1 - value),
  );
  const { data, ofCause, naming } = member;
  const none = new Float64Array();
  return {
    ...name,
    startTime: naming.startTime,
    timeColumn: naming.timeColumn,
    data: { ...data, event: ofCause, competing: data.event.map((event, i) => event - ofCause[i]) },
    curve: { ...member, survival, lower, upper, cumulativeHazard: none, cumulativeHazardSe: none },
  };
}

function chosenCauses({ causes }: CumulativeIncidence, wanted: Status | undefined): readonly string[] {
  if (wanted === undefined) return causes;
  if (causes.includes(String(wanted))) return [String(wanted)];
  throw new SurvlabError(
    `plotIncidence: there is no cause ${quote(wanted)}.${didYouMean(String(wanted), causes) || ` The causes are ${quoteList(causes, 8)}.`}`,
  );
}

function grayVerdict(result: CumulativeIncidence, cause: string): string | undefined {
  const tests = attempt(() => result.tests);
  const p =
    tests instanceof SurvlabError ? null : (tests.get("p", result.causes.indexOf(cause)) as number | null);
  return p === null ? undefined : `Gray's test p = ${formatP(p)}`.replace("= <", "<");
}

/**
 * The cumulative incidence of each cause, with confidence bands. With groups, each cause has a panel, with Gray's test and the
 * counts under its axis.
 *
 * @example
 * plotIncidence(cumulativeIncidence(pbc, "Surv(time, status) ~ sex"), { cause: 2, labels: { "Cause 2": "Death" }, percent: true });
 */
export function plotIncidence(result: CumulativeIncidence, options?: IncidenceChartOptions): Chart {
  if (!(result instanceof CumulativeIncidence))
    throw new SurvlabError("plotIncidence draws the result of cumulativeIncidence.");
  const settings = checkOptions("plotIncidence", options, rules);
  const { members } = result;
  const causes = chosenCauses(result, settings.cause);
  const nameOf = namer(result, settings);
  const causeName = (cause: string): string => {
    if (Number.isNaN(Number(cause))) return shortLabel(nameOf(cause));
    // Where a group is called "1" too, a label for "1" is the group's.
    const isLevel = members.some(({ naming }) => naming.level === cause);
    return shortLabel(nameOf(isLevel ? `Cause ${cause}` : cause, `Cause ${cause}`));
  };
  const title = "Cumulative incidence";
  const draw = (groups: GroupCurve[], size: number, counted?: GroupCurve): Spec =>
    figure(
      new SurvivalCurves(title, groups),
      { riskTable: true, ...settings, curve: "incidence", counted },
      size,
    );
  const groupsFor = (cause: string): GroupCurve[] =>
    members.filter((member) => member.cause === cause).map((member) => complement(member, member.naming));
  const chart = (spec: Spec): Chart =>
    curveChart(spec, settings, (more) => plotIncidence(result, { ...settings, ...more }));

  if (causes.length === 1)
    return chart({
      title: titled(`${title}: ${causeName(causes[0])}`, grayVerdict(result, causes[0])),
      ...draw(groupsFor(causes[0]), 1),
    });
  if (settings.hazardRatio && (settings.hazardRatio !== true || members.length === causes.length))
    throw new SurvlabError(
      "plotIncidence: a hazard ratio compares groups for one cause. Name it, as in { cause: 1 }.",
    );
  if (members.length === causes.length) {
    const curves = members.map((member) => complement(member, { name: causeName(member.cause) }));
    const everyone = { ...curves[0], name: "All", data: members[0].data };
    return chart({ title: titled(title), ...draw(curves, 1, everyone) });
  }
  const panels = causes.map((cause) => ({
    title: panelTitle(causeName(cause), grayVerdict(result, cause)),
    ...draw(groupsFor(cause), 0.6),
  }));
  return chart({ title: titled(title), concat: panels, columns: 2, spacing: 28 });
}
