import { Explanation } from "../analysis/explanation/explain.ts";
import { SurvlabError } from "../base/errors.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { formatNumber, plural } from "../base/text.ts";
import { shownId } from "../frame/shown-ids.ts";
import { isMissing } from "../frame/table.ts";
import { largestSize } from "../numeric/algebra.ts";
import { indices, sum } from "../numeric/vectors.ts";
import { DEFAULT_BARS, signedBars, zeroLine } from "./bars.ts";
import { styled, type Chart, type Spec } from "./chart.ts";
import { namer, shortLabel, shortLabels, variableTitle, type Namer } from "./labels.ts";
import { category, colorBy, inline, quantitative, symmetricDomain, titled, tooltip } from "./parts.ts";
import { effectBar, effectChartRules, type EffectChartOptions } from "./pseudo-betas.ts";
import { COLORS, PALETTE, WIDTH } from "./theme.ts";

export interface ContributionChartOptions extends EffectChartOptions {
  /** For one patient, also draws the model's pseudo-betas, and colours each bar by the side of the training mean that the patient is on. Default true. */
  showBetas?: boolean;
}

const rules: Rules<ContributionChartOptions> = {
  ...effectChartRules,
  showBetas: is.boolean,
};

const SIDES = ["Above the training mean", "Below the training mean"];
const TOGETHER = "Several together";

/**
 * What each variable adds to one patient's risk; or to several patients' side by side, with their totals.
 *
 * @example
 * plotContributions(explainPatients(model, test.X.slice(0, 1)), { top: 20 });
 */
export function plotContributions(explanation: Explanation, options?: ContributionChartOptions): Chart {
  if (!(explanation instanceof Explanation))
    throw new SurvlabError("plotContributions draws the result of explainPatients(model, X).");
  const { ids, quantity, baseline } = explanation;
  const { variables: effects, predictions, linear } = explanation.breakdown;
  const settings = checkOptions("plotContributions", options, rules);
  const { top = ids.length === 1 ? DEFAULT_BARS : 10 } = settings;
  const names = shortLabels(ids.slice(0, PALETTE.length).map((id) => String(shownId(id))));
  const byPatient = names.map((_, i) =>
    explanation.contributionsOf(i).map(({ contribution }) => contribution || 0),
  );
  const sizes = effects.map((_, j) => largestSize(byPatient.map((own) => own[j])));
  const height = (j: number): number => sum(byPatient.map((own) => own[j]));
  const order = indices(effects.length)
    .sort((a, b) => sizes[b] - sizes[a])
    .slice(0, top)
    .sort((a, b) => height(b) - height(a));
  const nameOf = namer(explanation, settings);
  const notes = [
    ids.length === 1 &&
      `${quantity[0].toUpperCase()}${quantity.slice(1)}${linear ? "" : ":"} ${formatNumber(predictions[0], 3)}.`,
    !linear && `Shapley values, from a baseline of ${formatNumber(baseline, 3)}.`,
    order.length < effects.length &&
      `The ${order.length} of ${plural(effects.length, "variable")} that add or take the most.`,
    ids.length === 1 &&
      settings.errorBars !== false &&
      linear?.effects.some(({ se }) => se > 0) &&
      `Lines are ${linear.limits}.`,
    names.length < ids.length && `The first ${names.length} of ${plural(ids.length, "patient")}.`,
  ];
  const { title = `What drives the risk of ${ids.length === 1 ? `patient ${names[0]}` : "each patient"}` } =
    settings;
  return styled(
    {
      title: titled(title, notes.filter(Boolean).join(" ")),
      ...(ids.length === 1
        ? onePatient(explanation, order, nameOf, settings)
        : severalPatients(explanation, order, nameOf, names)),
    },
    options,
  );
}

/** A bar for what the variables that are not drawn add up to for patient `i`, so that the bars account for the whole. */
function remainder(
  explanation: Explanation,
  order: readonly number[],
  i: number,
): { name: string; value: number }[] {
  const others = explanation.contributionsOf(i).filter((_, j) => !order.includes(j));
  if (others.length === 0) return [];
  return [
    {
      name: `The other ${plural(others.length, "variable")}`,
      value: sum(others.map(({ contribution }) => contribution || 0)),
    },
  ];
}

const axisTitle = ({ quantity }: Explanation): string => `Contribution to the ${quantity}`;

/** A Shapley value has no slope to read the patient's value from, so that is written beside the bar. */
function valueNote(value: unknown, nameOf: Namer): string {
  if (isMissing(value)) return "missing";
  return typeof value === "number" ? formatNumber(value) : shortLabel(nameOf(String(value)), 24);
}

function onePatient(
  explanation: Explanation,
  order: readonly number[],
  nameOf: Namer,
  { errorBars = true, showBetas = true }: ContributionChartOptions,
): Spec {
  const rows = explanation.contributionsOf(0);
  const { linear } = explanation.breakdown;
  const xTitle = axisTitle(explanation);
  const bars = order.map((j) => {
    const { contribution: value, beta, lower, upper } = rows[j];
    const group = SIDES[Number(value * beta < 0)];
    return {
      name: variableTitle(nameOf, rows[j]),
      value,
      group,
      ...(linear && errorBars && { lower, upper }),
      ...(!linear && { note: valueNote(rows[j].value, nameOf) }),
      ...(linear && Number.isNaN(value) && { note: "missing" }),
    };
  });
  const rest = remainder(explanation, order, 0).map((bar) => ({ ...bar, group: TOGETHER }));
  if (!showBetas || !linear) return signedBars([...bars, ...rest], { xTitle });
  const betas = [
    ...order.map((j) => effectBar(linear.effects[j], errorBars, nameOf)),
    ...rest.map(({ name }) => ({ name, value: NaN })),
  ];
  return {
    hconcat: [
      signedBars([...bars, ...rest], {
        xTitle,
        width: 300,
        color: colorBy("group", [...SIDES, ...rest.map(() => TOGETHER)], {}, [
          ...PALETTE.slice(2, 4),
          COLORS.rule,
        ]),
      }),
      signedBars(betas, { xTitle: "The model's pseudo-beta", width: 200, names: false }),
    ],
  };
}

function severalPatients(
  explanation: Explanation,
  order: readonly number[],
  nameOf: Namer,
  patients: readonly string[],
): Spec {
  const effects = explanation.breakdown.variables;
  const variables = shortLabels([
    ...order.map((j) => variableTitle(nameOf, effects[j])),
    ...remainder(explanation, order, 0).map(({ name }) => name),
  ]);
  const parts = patients.flatMap((patient, i) => {
    const rows = explanation.contributionsOf(i);
    const values = [
      ...order.map((j) => rows[j].contribution),
      ...remainder(explanation, order, i).map(({ value }) => value),
    ];
    return values.map((value, k) => ({ patient, name: variables[k], value }));
  });
  const blocks = [...new Set(effects.flatMap(({ block }) => block ?? []))];
  const sums = [
    ...shortLabels(blocks).map((name, b) => ({ name: `Total of ${name}`, block: blocks[b] })),
    ...(blocks.length === 1 ? [] : [{ name: "Total of all variables", block: undefined }]),
  ];
  const totals = patients.flatMap((patient, i) =>
    sums.map(({ name, block }) => ({
      patient,
      name,
      value: explanation.totalOf(i, (row) => block === undefined || row.block === block),
    })),
  );
  const domain = symmetricDomain([...parts, ...totals].map(({ value }) => value || 0));
  const panel = (rows: typeof parts, names: readonly string[], last: boolean): Spec => {
    const x = quantitative("value", last ? axisTitle(explanation) : null, {
      scale: { domain, nice: false },
      axis: { tickCount: 7, labels: last, ticks: last, domain: last, labelFlush: false },
    });
    const bars = {
      data: inline(rows.filter(({ value }) => Number.isFinite(value))),
      mark: "bar",
      encoding: {
        x,
        y: category("name", names, {
          axis: { title: null, ticks: false, domain: false, grid: true, tickBand: "extent" },
        }),
        yOffset: { field: "patient", scale: { domain: patients } },
        color: colorBy("patient", patients),
        tooltip: tooltip({ patient: "Patient", name: "Variable", value: "Contribution" }),
      },
    };
    return {
      width: 0.8 * WIDTH,
      height: (6 * patients.length + 8) * names.length,
      layer: [bars, zeroLine(x)],
    };
  };
  return {
    vconcat: [
      panel(parts, variables, false),
      panel(
        totals,
        sums.map(({ name }) => name),
        true,
      ),
    ],
    spacing: 12,
  };
}
