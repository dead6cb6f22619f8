import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { withReaderNames } from "../../frame/labels.ts";
import { Result, type Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { needInference } from "../../models/contract/abilities.ts";
import { requireScores } from "../../models/contract/cox/cox-fit.ts";
import { checkModel, type Model } from "../../models/contract/model.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import {
  column,
  columnsOf,
  diagonal,
  fromColumns,
  row,
  selectColumns,
  submatrix,
  type Dense,
} from "../../numeric/dense.ts";
import { chiSquaredTail } from "../../numeric/distributions.ts";
import { crossTimes, times, weightedGram } from "../../numeric/routines.ts";
import { distinct, quantile, sorted } from "../../numeric/sorting.ts";
import { basisAt, naturalSplines } from "../../numeric/splines.ts";
import { extent, linearGrid, take, where } from "../../numeric/vectors.ts";
import {
  driftTest,
  type DriftTest,
  type FittedCox,
  type TimeScale,
} from "../../survival/proportional-hazards.ts";

export interface ProportionalHazardsOptions {
  /** The scale of time along which an effect may drift: `"km"` (default; one minus the Kaplan-Meier curve), `"rank"`, `"identity"` or `"log"`. */
  transform?: TimeScale;
  /** Tests the columns of a term, such as the levels of a factor, together. False tests each alone. Default true. */
  terms?: boolean;
}

const rules: Rules<ProportionalHazardsOptions> = {
  transform: is.oneOf("km", "rank", "identity", "log"),
  terms: is.boolean,
};

const TREND_POINTS = 40;

/** Whether each effect of a Cox model stays the same over time. */
export class ProportionalHazards extends Result {
  /** @internal */
  readonly names: readonly string[];
  /** @internal */
  readonly drift: DriftTest;
  /** @internal */
  readonly transform: TimeScale;
  /**
   * What each term's residuals scatter about if its hazards are proportional.
   * @internal
   */
  readonly levels: readonly number[];

  /** @internal */
  constructor(fit: FittedCox, labels: readonly string[], transform: TimeScale) {
    super();
    this.names = [...new Set(labels)];
    const groups = this.names.map((name) => labels.flatMap((label, j) => (label === name ? [j] : [])));
    this.levels = groups.map((columns) => (columns.length > 1 ? 1 : fit.beta[columns[0]]));
    this.transform = transform;
    this.drift = driftTest(fit, groups, transform);
  }

  /** A row for each term and a last one, "GLOBAL", for all together: `term`, `chisq`, `df`, `p`. */
  get tests(): Table {
    const rows = this.drift.tests.map(({ chisq, df }, k) => ({
      term: this.names[k] ?? "GLOBAL",
      chisq,
      df,
      p: chiSquaredTail(chisq, df),
    }));
    return tableFromRows(rows, ["term", "chisq", "df", "p"]);
  }

  /** The p-value of the global test. */
  get p(): number {
    return this.tests.get("p", this.names.length);
  }

  /** A row for each term and event: `term`, `time`, `scaledTime`, and `effect`, the scaled Schoenfeld residual plus the coefficient. */
  get residuals(): Table {
    const { time, scaledTime, effects } = this.drift;
    const rows = this.names.flatMap((term, k) =>
      Array.from(column(effects, k), (effect, i) => ({
        term,
        time: time[i],
        scaledTime: scaledTime[i],
        effect,
      })),
    );
    return tableFromRows(rows, ["term", "time", "scaledTime", "effect"]);
  }

  /** A natural spline with 4 df through each term's residuals: `term`, `scaledTime`, `effect`, and `lower` and `upper` at two standard errors. */
  get trends(): Table {
    const { scaledTime, effects, variance } = this.drift;
    const ends = extent(scaledTime);
    const grid = linearGrid(...ends, TREND_POINTS);
    const pooled = sorted([...scaledTime, ...grid]);
    const inner = distinct([1 / 3, 2 / 3].map((p) => quantile(pooled, p))).filter(
      (knot) => !ends.includes(knot),
    );
    const basis = naturalSplines(inner.subarray(0, distinct(scaledTime).length - 2), ends);
    const design = (at: Float64Array): Dense =>
      fromColumns([at.map(() => 1), ...columnsOf(basisAt(basis, [at]))]);
    const [observed, drawn] = [design(scaledTime), design(grid)];
    const factor = new ScaledCholesky(weightedGram(observed));
    const leverage = grid.map((_, i) => factor.quadraticForm(row(drawn, i)));
    const variances = diagonal(variance);
    const rows = this.names.flatMap((term, k) =>
      Array.from(times(drawn, factor.solve(crossTimes(observed, column(effects, k)))), (effect, i) => {
        const margin = 2 * Math.sqrt(variances[k] * leverage[i]);
        return { term, scaledTime: grid[i], effect, lower: effect - margin, upper: effect + margin };
      }),
    );
    return tableFromRows(rows, ["term", "scaledTime", "effect", "lower", "upper"]);
  }

  /** @internal */
  describe(): Description {
    return {
      title: "Test of proportional hazards",
      facts: [["time scale", this.transform]],
      tables: [{ table: this.tests }],
      notes: ["Score tests on the training rows. A small p says that the term's effect changes with time."],
    };
  }
}

/** With each column's own name and that of its term. */
type NamedFit = FittedCox & { columns: readonly string[]; terms: readonly string[] };

function coxFitOf(model: Model): NamedFit {
  const fit = needInference(model, "proportionalHazards");
  requireScores(fit, "The test of proportional hazards");
  const { design, aliased, penalty } = fit;
  if (design.timed)
    throw new SurvlabError(
      "This model already has terms that change with time. Test the model without them.",
    );
  const kept = where(design.names.length, (j) => !aliased?.[j]);
  if (kept.length === 0) throw new SurvlabError("This model has no coefficient to test.");
  const [{ x, sets, lp }] = fit.rows("proportionalHazards").pieces(fit);
  const labels = design.positions.flatMap((columns, k) => columns.map(() => design.terms[k].label));
  return {
    x: selectColumns(x, kept),
    sets,
    lp,
    beta: take(fit.beta, kept),
    penalty: penalty && submatrix(penalty, kept),
    columns: kept.map((j) => design.names[j]),
    terms: kept.map((j) => labels[j]),
  };
}

/**
 * Tests whether the hazards of a Cox model are proportional, term by term and overall, as R's `cox.zph` does.
 *
 * @example
 * proportionalHazards(coxph(veteran, "Surv(time, status) ~ celltype + karno"));
 */
export function proportionalHazards(model: Model, options?: ProportionalHazardsOptions): ProportionalHazards {
  const { transform = "km", terms = true } = checkOptions("proportionalHazards", options, rules);
  const fit = coxFitOf(checkModel(model, "The first argument of proportionalHazards"));
  const eventTimes = distinct(fit.sets.slotTime).subarray(1);
  if (eventTimes.length < 2)
    throw new SurvlabError("proportionalHazards needs events at two or more different times.");
  if (transform === "log" && eventTimes[0] === 0)
    throw new SurvlabError(`An event at time 0 has no logarithm. Use the transform "km" or "rank".`);
  return withReaderNames(
    new ProportionalHazards(fit, terms ? fit.terms : fit.columns, transform),
    () => model.readerNames,
  );
}
