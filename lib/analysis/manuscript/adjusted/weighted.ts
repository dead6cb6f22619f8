// Kaplan-Meier curves weighted by the inverse of each patient's probability of the treatment received (Cole and Hernán 2004).
import { SurvlabError } from "../../../base/errors.ts";
import { fixed } from "../../../base/journal.ts";
import { listOf, plural, quote } from "../../../base/text.ts";
import { Design } from "../../../frame/formula/design.ts";
import { columnsIn } from "../../../frame/formula/expression.ts";
import { isPlain, learnTerms } from "../../../frame/formula/formula.ts";
import type { Frame } from "../../../frame/formula/frame.ts";
import { deparse, nameInFormula } from "../../../frame/formula/syntax.ts";
import { titleIn } from "../../../frame/formula/titles.ts";
import { asFactor } from "../../../frame/formula/variable.ts";
import { rowsByPatient } from "../../../frame/patients.ts";
import { joinRemarks, tableFromRows, tableOf } from "../../../frame/table.ts";
import { ManuscriptTable } from "../../../frame/typeset/manuscript-table.ts";
import { innerProduct } from "../../../numeric/algebra.ts";
import { columnsOf, fromColumns } from "../../../numeric/dense.ts";
import { MultinomialModel, probabilitiesOf } from "../../../numeric/multinomial.ts";
import { countAtMost, countBelow, quantile, sorted } from "../../../numeric/sorting.ts";
import {
  extent,
  indices,
  isConstant,
  mean,
  standardDeviation,
  sum,
  take,
  where,
} from "../../../numeric/vectors.ts";
import { dataRows, weightsOf, type SurvivalData } from "../../../survival/data.ts";
import { survivalCurve, type IntervalSettings, type SurvivalCurve } from "../../../survival/kaplan-meier.ts";
import { curveAt } from "../../../survival/life-table.ts";
import { groupsOf, type Sample } from "../../../survival/sample.ts";
import { curveRemarks, dataByGroup, timeColumnOf } from "../../curves/groups.ts";
import { observedIn, standardisedDifference, type Characteristic } from "../characteristics.ts";
import { treatmentsIn, type Adjustment, type Estimate } from "./estimates.ts";

/** The usual limits: of a stabilised weight, of a propensity, and of a standardised difference. */
const LARGE_WEIGHT = 10;
const SMALL_PROPENSITY = 0.01;
const IMBALANCE = 0.1;

interface Covariate extends Characteristic {
  readonly name: string;
  readonly title: string;
}

/** The rows that share one treatment and one weight, the baseline first: a patient's (start, stop] stretches, or else each row alone. */
function unitsOf({ data }: Sample, codes: Int32Array, by: string): number[][] {
  const { entry } = data;
  if (!entry) return indices(codes.length).map((i) => [i]);
  const units = rowsByPatient(data).map((rows) => rows.sort((a, b) => entry[a] - entry[b]));
  if (units.every((rows) => rows.every((i) => codes[i] === codes[rows[0]]))) return units;
  throw new SurvlabError(
    `${quote(by)} changes during the follow-up of some patients, and a propensity is for a treatment given at the start. Choose a landmark with landmarkRows.`,
  );
}

/** The model's matrix, with an intercept, and the covariates behind it. Terms that hold the treatment are left out. */
function propensityDesign(
  { formula }: Sample,
  frame: Frame,
  by: string,
): { columns: Float64Array[]; covariates: Covariate[] } {
  const terms = formula.terms.filter((variables) => !variables.some((node) => columnsIn(node).includes(by)));
  const design = new Design(
    learnTerms({ ...formula, terms }, { frame, eventTimes: () => new Float64Array() }),
  );
  if (
    formula.strata.length + formula.offsets.length > 0 ||
    design.terms.some(({ timed, penalty }) => timed || penalty)
  )
    throw new SurvlabError(
      "A propensity model takes no strata, offsets, penalised terms or terms that change with time. Use plain terms, factor() and ns().",
    );
  if (terms.length === 0)
    throw new SurvlabError(
      `The formula has nothing to adjust for. Add the covariates that bear on ${quote(by)}.`,
    );
  const standardised = columnsOf(design.matrix(frame))
    .filter((values) => !isConstant(values))
    .map((values) => {
      const center = mean(values);
      const spread = standardDeviation(values);
      return values.map((value) => (value - center) / spread);
    });
  // A plain term is judged as it stands, and a spline by the columns that it reads.
  const expressions = terms
    .flat()
    .flatMap((node) => (isPlain(node) ? deparse(node) : columnsIn(node).map(nameInFormula)));
  const covariates = [...new Set(expressions)].map((name): Covariate => {
    const variable = frame.value(name);
    const isCategory = variable.levels || variable.values.every((value) => value === 0 || value === 1);
    return { ...(isCategory ? asFactor(variable) : variable), name, title: titleIn(frame, name) };
  });
  return { columns: [new Float64Array(frame.count).fill(1), ...standardised], covariates };
}

/** By treatment, each row's probability of it. */
function propensitiesOf(
  columns: Float64Array[],
  codes: Int32Array,
  levels: number,
  weights: Float64Array,
): Float64Array[] {
  const x = fromColumns(columns);
  const model = new MultinomialModel(levels, { tolerance: 1e-16 * sum(weights) });
  const others = columnsOf(probabilitiesOf(x, model.fit(x, Float64Array.from(codes), weights)));
  return [weights.map((_, i) => Math.max(1 - sum(others.map((own) => own[i])), 0)), ...others];
}

function balanceOf(
  covariates: readonly Covariate[],
  members: readonly number[][],
  before: Float64Array,
  after: Float64Array,
): ManuscriptTable {
  const rows = covariates.map((covariate) => {
    const under = (weights: Float64Array): number =>
      standardisedDifference(
        covariate,
        members.map((own) => observedIn(covariate, own, weights)),
      );
    return { variable: covariate.name, title: covariate.title, before: under(before), after: under(after) };
  });
  const uneven = rows.filter((row) => row.after > IMBALANCE).map(({ title }) => title);
  return new ManuscriptTable(
    tableFromRows(rows, ["variable", "before", "after"]),
    {
      title: "Standardised differences between the groups",
      columns: [
        { heading: "Covariate", align: "left" },
        { heading: "Before weighting", align: "right" },
        { heading: "After weighting", align: "right" },
      ],
      rows: rows.map((row) => ({ cells: [row.title, fixed(row.before, 2), fixed(row.after, 2)] })),
      notes: members.length > 2 ? ["Each is averaged over all pairs of groups."] : [],
    },
    uneven.length > 0
      ? [
          `After weighting, the standardised difference is still above ${IMBALANCE} for ${listOf(uneven, 8)}. Add splines or interactions to the formula.`,
        ]
      : [],
  );
}

/** The infinitesimal jackknife of a weighted Kaplan-Meier curve, summed within the `clusters` of its rows. */
function estimateAt(
  time: number,
  curve: SurvivalCurve,
  data: SurvivalData,
  clusters: Int32Array,
  count: number,
): Estimate {
  const survival = curveAt(curve.time, curve.survival, time);
  const influence = new Float64Array(count);
  if (survival === 0) return { survival, influence };
  const steps = countAtMost(curve.time, time);
  const jump = (k: number): number => (curve.events[k] > 0 ? 1 / (curve.atRisk[k] - curve.events[k]) : 0);
  const expected = new Float64Array(steps + 1);
  for (let k = 0; k < steps; k++)
    expected[k + 1] = expected[k] + (curve.events[k] && (jump(k) * curve.events[k]) / curve.atRisk[k]);
  const expectedBy = (at: number): number => expected[Math.min(countAtMost(curve.time, at), steps)];
  data.time.forEach((stop, i) => {
    const own = data.event[i] && stop <= time ? jump(countBelow(curve.time, stop)) : 0;
    const exposure = expectedBy(stop) - (data.entry ? expectedBy(data.entry[i]) : 0);
    influence[clusters[i]] -= survival * data.weights![i] * (own - exposure);
  });
  return { survival, influence };
}

function weightWarnings(
  weights: Float64Array,
  propensities: readonly Float64Array[],
  shares: readonly number[],
): string[] {
  const warnings = [];
  const large = weights.filter((weight) => weight > LARGE_WEIGHT).length;
  if (large > 0)
    warnings.push(
      `The weight is above ${LARGE_WEIGHT} for ${plural(large, "patient")}, and the largest is ${fixed(extent(weights)[1], 1)}, so a few patients move the curves. Consider truncate: 0.01.`,
    );
  // A treatment that is rare for everyone is no lack of overlap.
  const apart = where(weights.length, (i) =>
    propensities.some((own, g) => own[i] < Math.min(SMALL_PROPENSITY, shares[g] / 10)),
  ).length;
  if (apart > 0)
    warnings.push(
      `The groups lack overlap: for ${plural(apart, "patient")}, one of the treatments has a probability below ${SMALL_PROPENSITY}. Keep the patients who could have had any of them.`,
    );
  return warnings;
}

export function weigh(
  sample: Sample,
  { by, truncate = 0, ...intervals }: IntervalSettings & { by: string; truncate?: number },
): Adjustment {
  const { names, codes } = treatmentsIn(sample.frame, by);
  const units = unitsOf(sample, codes, by);
  const baseline = units.map(([first]) => first);
  const treatment = take(codes, baseline);
  const given = take(weightsOf(sample.data), baseline);
  const { columns, covariates } = propensityDesign(sample, sample.frame.rows(baseline), by);
  const propensities = propensitiesOf(columns, treatment, names.length, given);
  const members = names.map((_, g) => where(units.length, (k) => treatment[k] === g));
  const shares = members.map((own) => sum(take(given, own)) / sum(given));
  const propensity = given.map((_, k) => propensities[treatment[k]][k]);
  const stabilised = propensity.map((own, k) => shares[treatment[k]] / own);
  const ascending = sorted(stabilised);
  const [least, most] = [truncate, 1 - truncate].map((share) => quantile(ascending, share));
  const weight = stabilised.map((own) => Math.min(Math.max(own, least), most));
  const combined = weight.map((own, k) => own * given[k]);

  const weights = weightsOf(sample.data).slice();
  units.forEach((rows, k) => rows.forEach((i) => (weights[i] *= weight[k])));
  const { cluster } = sample.formula;
  const clusters =
    cluster === undefined
      ? (sample.data.patients ?? Int32Array.from(indices(codes.length)))
      : groupsOf(sample.frame, [cluster]).codes;
  const count = extent(clusters)[1] + 1;
  const unweighted = dataByGroup(sample.data, codes, names.length);
  const arms = names.map((name, g) => {
    const data = dataRows(
      { ...sample.data, weights, patients: clusters },
      where(codes.length, (i) => codes[i] === g),
    );
    return { name, data, curve: survivalCurve(data, { ...intervals, robust: true }) };
  });
  const groups = arms.map(({ name, curve }, g) => ({
    ...name,
    curve,
    data: unweighted[g],
    timeColumn: timeColumnOf(sample),
  }));

  const balance = balanceOf(covariates, members, given, combined);
  const sizes = members.map((own, g) => {
    const values = take(combined, own);
    return `${fixed(sum(values) ** 2 / innerProduct(values, values), 0)} of ${fixed(own.length, 0)} for ${names[g].levelTitle}`;
  });
  const notes = [
    `Kaplan-Meier curves, weighted by the inverse of the propensity for ${names[0].variableTitle} from a ${names.length > 2 ? "multinomial " : ""}logistic model of ${listOf(
      covariates.map(({ title }) => title),
      20,
    )}.`,
    `The stabilised weights run from ${fixed(least, 2)} to ${fixed(most, 2)}${truncate > 0 ? `, after truncation of ${Number((100 * truncate).toPrecision(6))}% at each end` : ""}. The effective sample size is ${sizes.join(", and ")}.`,
    "Errors are robust, and take the weights as known, which tends to widen the limits.",
  ];
  const dropped = sample.dropped.filter(({ reason }) => reason.startsWith("missing")).length;
  if (dropped > 0) notes.push(`The curves leave out ${plural(dropped, "row")} with a missing value.`);
  const warnings = [...weightWarnings(weight, propensities, shares), ...balance.warnings];
  return {
    title: "Survival weighted by propensity",
    groups,
    estimatesAt: (time) =>
      arms.map(({ curve, data }) => estimateAt(time, curve, data, data.patients!, count)),
    weighting: {
      balance,
      weights: tableOf({
        id: baseline.map((i) => (sample.patientIds ?? sample.ids)[i]),
        group: Array.from(treatment, (g) => names[g].name),
        propensity,
        weight,
      }),
    },
    ...joinRemarks(
      { notes, warnings },
      sample.remarks(),
      curveRemarks(sample.data, groups, "Keep the rows that last until a later time."),
    ),
  };
}
