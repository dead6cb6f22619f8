// The C-index of scores in a table, or of fitted models on their training rows, with the covariance of several.
import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { quote } from "../../base/text.ts";
import { isPlain } from "../../frame/formula/formula.ts";
import { deparse, failAt, labelOf } from "../../frame/formula/syntax.ts";
import { asFactor } from "../../frame/formula/variable.ts";
import { sizeFacts } from "../../frame/patients.ts";
import { Result, type Description } from "../../frame/result.ts";
import { isTable, joinRemarks, tableFromRows, type Remarks, type Table } from "../../frame/table.ts";
import { concordance as countConcordance, type TimeWeight } from "../../metrics/concordance.ts";
import { standardErrorOf } from "../../metrics/influence.ts";
import { levelRules, plainInterval, shareInterval } from "../../metrics/intervals.ts";
import { lacking } from "../../models/contract/abilities.ts";
import { describeDropped, type Model } from "../../models/contract/model.ts";
import { innerProduct, plus } from "../../numeric/algebra.ts";
import { chiSquaredTail, criticalZ } from "../../numeric/distributions.ts";
import { isSameValues } from "../../numeric/vectors.ts";
import type { SurvivalData } from "../../survival/data.ts";
import {
  requireSampleEvents,
  sampleOf,
  sampleRules,
  type Sample,
  type SampleOptions,
} from "../../survival/sample.ts";
import { namedModels } from "./test-predictions.ts";

export interface ConcordanceOptions {
  /** How an event time weighs its pairs, under R's names: `"n"` (default) gives Harrell's C, and `"n/G2"` Uno's. */
  timeWeight?: TimeWeight;
  /** Events after this time form no pairs. Default: all do. */
  maxTime?: number;
  /** Of the confidence limits. Default 0.95. */
  level?: number;
}

export interface ScoreConcordanceOptions extends ConcordanceOptions, SampleOptions {}

const rules: Rules<ConcordanceOptions> = {
  ...levelRules,
  timeWeight: is.oneOf("n", "S", "S/G", "n/G2", "I"),
  maxTime: is.number({ above: 0 }),
};

interface Score {
  readonly name: string;
  readonly values: Float64Array;
  readonly data: SurvivalData;
}

/** Scores of the same rows. */
interface Scores {
  readonly scores: readonly Score[];
  readonly clusters?: Int32Array;
  readonly remarks: Remarks;
}

const COUNTS = ["concordant", "discordant", "tiedScore", "tiedTime", "tiedBoth"] as const;

/** The C-index of one or more scores on the same rows. Its errors come from the infinitesimal jackknife. */
export class Concordance extends Result {
  readonly warnings: readonly string[];
  private readonly notes: readonly string[];
  private readonly data: SurvivalData;
  private readonly z: number;
  private readonly members: readonly (ReturnType<typeof countConcordance> & { score: string })[];

  /** @internal */
  constructor(
    { scores, clusters, remarks }: Scores,
    { timeWeight, maxTime, level = 0.95 }: ConcordanceOptions,
  ) {
    super();
    this.data = scores[0].data;
    if (this.data.entry && timeWeight?.includes("G"))
      throw new SurvlabError(
        `The timeWeight ${quote(timeWeight)} needs the distribution of the censoring, which (start, stop] rows do not give. Use "n" or "S".`,
      );
    this.z = criticalZ(level);
    this.members = scores.map(({ name, values, data }) => ({
      score: name,
      ...countConcordance(data, values, { timeWeight, maxTime, clusters }),
    }));
    if (this.members.some(({ cIndex }) => Number.isNaN(cIndex)))
      throw new SurvlabError(
        "No two rows can be compared: none has an event, up to maxTime, while another of its stratum is at risk.",
      );
    this.notes = remarks.notes;
    this.warnings = remarks.warnings;
  }

  /** Of the first score. */
  get cIndex(): number {
    return this.members[0].cIndex;
  }

  /** Its standard error. */
  get se(): number {
    return this.members[0].se;
  }

  /**
   * A row for each `score`: `cIndex`, `se`, the limits `lower` and `upper`, and the weighted pairs that are `concordant`,
   * `discordant`, tied in the score (`tiedScore`), in the time of two events (`tiedTime`) or in both (`tiedBoth`).
   */
  get summary(): Table {
    const rows = this.members.map((own) => ({ ...own, ...shareInterval(own.cIndex, own.se, this.z) }));
    return tableFromRows(rows, ["score", "cIndex", "se", "lower", "upper", ...COUNTS]);
  }

  /** The covariance matrix of the C-indices, as rows. */
  get variance(): number[][] {
    return this.members.map((a) => this.members.map((b) => innerProduct(a.influence, b.influence)));
  }

  /** For each `score` `versus` every earlier one: the `difference` of their C-indices, with `se`, `lower`, `upper` and `p`. */
  get differences(): Table {
    const rows = this.members.flatMap((first, k) =>
      this.members.slice(k + 1).map((second) => {
        const difference = second.cIndex - first.cIndex;
        const se = standardErrorOf(plus(second.influence, first.influence, -1));
        return {
          score: second.score,
          versus: first.score,
          difference,
          ...plainInterval(difference, se, this.z),
          p: se > 0 ? chiSquaredTail((difference / se) ** 2, 1) : NaN,
        };
      }),
    );
    return tableFromRows(rows, ["score", "versus", "difference", "se", "lower", "upper", "p"]);
  }

  /** @internal */
  describe(): Description {
    return {
      title: "Concordance",
      facts: sizeFacts(this.data),
      tables: [
        { table: this.summary },
        ...(this.members.length > 1 ? [{ caption: "Differences", table: this.differences }] : []),
      ],
      notes: this.notes,
      warnings: this.warnings,
    };
  }
}

function scoresOfFormula(sample: Sample): Scores {
  const { formula, frame, data } = sample;
  if (formula.offsets.length > 0 || formula.terms.every(isStrata))
    throw new SurvlabError(
      'concordance needs one or more scores after "~", and no offset(). To reverse a score, write I(-x).',
    );
  const scores = formula.terms
    .filter((term) => !isStrata(term))
    .map(([node, ...others]): Score => {
      if (others.length > 0 || !isPlain(node))
        failAt(node, "A score must be one column or expression. For a product, write I(a * b).");
      const { values, levels, ordered } = frame.value(deparse(node));
      if (levels && levels.length > 2 && !ordered)
        failAt(node, "These levels have no order. Give them one, as in ordered(x, levels = c(…)).");
      return { name: labelOf(node), values, data };
    });
  const clusters = formula.cluster && Int32Array.from(asFactor(frame.value(formula.cluster)).values);
  const notes = ["A larger score counts as a higher risk.", ...describeDropped(sample.dropped)];
  return { scores, clusters: clusters || data.patients, remarks: joinRemarks({ notes }, sample.remarks()) };
}

function isStrata([node, ...others]: Sample["formula"]["terms"][number]): boolean {
  return others.length === 0 && node.kind === "call" && node.name === "strata";
}

function scoresOfModels(models: unknown): Scores {
  const named = namedModels(models).map(([name, model]) => {
    if (Number.isNaN(model.cIndexTrain) || model.abilities.coxFit?.().design.timed)
      throw lacking(
        model,
        "fixed score and a known time for each training row",
        "concordance",
        "Use evaluateModels, or give a column of scores in a formula.",
      );
    return { name, ...model.training("concordance") };
  });
  const [first] = named;
  for (const { name, outcome } of named) {
    const hasSameOutcome = (["time", "event", "entry", "weights", "competing"] as const).every((part) =>
      isSameValues(outcome[part], first.outcome[part]),
    );
    if (!hasSameOutcome)
      throw new SurvlabError(
        `${quote(first.name)} and ${quote(name)} differ in their rows, outcome or weights, so their C-indices cannot be paired. Fit both to the same complete rows.`,
      );
  }
  const clusters = named.flatMap((own) => (own.clusters ? [own.clusters.codes] : []));
  if (clusters.some((codes) => !isSameValues(codes, clusters[0])))
    throw new SurvlabError("The models have different clusters. Fit them with the same cluster().");
  const isAlike = named.every(({ outcome }) => isSameValues(outcome.strata, first.outcome.strata));
  return {
    scores: named.map(({ name, lp, outcome }) => ({ name, values: lp, data: outcome })),
    clusters: clusters[0] ?? first.outcome.patients,
    remarks: {
      notes: [
        "These are training figures, which flatter a model, and a larger one more. evaluateModels takes test rows.",
      ],
      warnings: isAlike
        ? []
        : ["The models have different strata, so their C-indices are of different pairs."],
    },
  };
}

/**
 * The share of comparable pairs in which the row with the larger score has the earlier event, for each score of a formula.
 * Pairs are formed within `strata()`, and the errors allow for `cluster()` and for the rows of one patient.
 *
 * @example
 * concordance(lung, "Surv(time, status == 2) ~ age + ph.ecog + strata(sex)").differences;
 */
export function concordance(table: Table, formula: string, options?: ScoreConcordanceOptions): Concordance;
/**
 * The C-index of one or more models on the training rows that they share, with the differences between them.
 *
 * @example
 * const small = coxph(veteran, "Surv(time, status) ~ karno");
 * const large = coxph(veteran, "Surv(time, status) ~ karno + celltype");
 * concordance({ small, large }, { timeWeight: "n/G2", maxTime: 730 });
 */
export function concordance(
  models: Model | readonly Model[] | Record<string, Model>,
  options?: ConcordanceOptions,
): Concordance;
export function concordance(
  first: unknown,
  second?: string | ConcordanceOptions,
  options?: ScoreConcordanceOptions,
): Concordance {
  if (!isTable(first) && typeof second !== "string") {
    if (second instanceof Result)
      throw new SurvlabError(
        "concordance takes several models together, as in concordance({ small, large }).",
      );
    return new Concordance(scoresOfModels(first), checkOptions("concordance", second, rules));
  }
  const settings = checkOptions<ScoreConcordanceOptions>("concordance", options, {
    ...sampleRules,
    ...rules,
  });
  const sample = sampleOf("concordance", first as Table, second as string, settings);
  requireSampleEvents(sample, "a C-index");
  return new Concordance(scoresOfFormula(sample), settings);
}
