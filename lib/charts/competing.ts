import { CumulativeIncidence, type CauseCurve } from "../analysis/curves/cumulative-incidence.ts";
import type { GroupName } from "../analysis/curves/groups.ts";
import { SurvivalCurves, type GroupCurve } from "../analysis/curves/survival-curves.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions } from "../base/options.ts";
import { Chart } from "./chart.ts";
import { curveChart } from "./controls.ts";
import { curveChartRules, figure, type KaplanMeierChartOptions } from "./kaplan-meier.ts";
import { shortLabels } from "./labels.ts";
import { panelTitle, titled } from "./parts.ts";

export type IncidenceChartOptions = Omit<KaplanMeierChartOptions, "curve">;

const { curve, ...rules } = curveChartRules;

/** A survival curve whose complement is the incidence. */
function complement(member: CauseCurve, name: GroupName): GroupCurve {
  const [survival, lower, upper] = [member.incidence, member.upper, member.lower].map((values) =>
    values.map((value) => 1 - value),
  );
  const none = new Float64Array();
  return {
    ...name,
    startTime: member.naming.startTime,
    data: member.data,
    curve: { ...member, survival, lower, upper, cumulativeHazard: none, cumulativeHazardSe: none },
  };
}

/**
 * The cumulative incidence of each cause, with confidence bands. With groups, each cause has a panel.
 *
 * @example
 * plotIncidence(cumulativeIncidence(pbc, "Surv(time, status) ~ sex"), { timeLabel: "Days" });
 */
export function plotIncidence(result: CumulativeIncidence, options?: IncidenceChartOptions): Chart {
  if (!(result instanceof CumulativeIncidence))
    throw new SurvlabError("plotIncidence draws the result of cumulativeIncidence.");
  const { title = "Cumulative incidence", ...settings } = checkOptions("plotIncidence", options, rules);
  const { members, causes } = result;
  const draw = (groups: GroupCurve[], size: number, riskTable: boolean): object =>
    figure(new SurvivalCurves(title, groups), { riskTable, ...settings, curve: "incidence" }, size);
  if (members.length === causes.length)
    return curveChart({
      title: titled(title),
      ...draw(
        members.map((member) => complement(member, { name: `Cause: ${member.cause}` })),
        1,
        false,
      ),
    });
  const panels = causes.map((cause, c) => ({
    title: panelTitle(`Cause: ${shortLabels(causes)[c]}`),
    ...draw(
      members.filter((member) => member.cause === cause).map((member) => complement(member, member.naming)),
      0.6,
      true,
    ),
  }));
  return curveChart({ title: titled(title), concat: panels, columns: 2, spacing: 28 });
}
