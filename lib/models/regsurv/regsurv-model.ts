import { SurvlabError } from "../../base/errors.ts";
import { withLazy } from "../../base/lazy.ts";
import { formatCount, formatNumber } from "../../base/text.ts";
import type { PredictorSource } from "../../frame/predictors.ts";
import type { Description } from "../../frame/result.ts";
import { scalingOfColumns, type Scaling } from "../../frame/scaling.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { sum, take } from "../../numeric/vectors.ts";
import type { Abilities, PathPoint } from "../contract/abilities.ts";
import { adjustmentFacts } from "../contract/adjustment.ts";
import { plainLinearMap, type LinearMap } from "../contract/linear-map.ts";
import type { Forecast } from "../contract/predict.ts";
import { meanLogHazard, riskScore, type ScoredRecord } from "../hazard/risk-score.ts";
import { SteppedModel } from "../paths/stepped-model.ts";
import { HazardCurves } from "./curves.ts";
import type { RegsurvSettings } from "./options.ts";
import { usedCovariates } from "./path.ts";
import { readVariables, termLayout, unpenalizedCount, type RegsurvStructure } from "./structure.ts";

export interface RegsurvStep extends PathPoint {
  /** How many columns of X it uses. */
  readonly size: number;
  readonly logLik: number;
  readonly objective: number;
  /** Its Newton steps. Version 1 did not keep them. */
  readonly iterations?: number;
}

export interface RegsurvRecord extends ScoredRecord {
  readonly family: "regsurv";
  readonly options: RegsurvSettings;
  readonly structure: RegsurvStructure;
  /** Of all terms, as they were fitted. Version 1 did not keep it. */
  readonly scaling?: Scaling;
  /** The shortest and the longest positive training time. */
  readonly span: readonly number[];
  /** The names of all terms; those before `firstEffect` are the baseline's. */
  readonly columns: readonly string[];
  readonly firstEffect: number;
  readonly steps: readonly RegsurvStep[];
  /** Of the last step, in the data's units. */
  readonly beta: Float64Array;
  readonly df: number;
  readonly stop?: string;
}

export function curvesForecast(
  curves: HazardCurves,
  scores: Pick<ScoredRecord, "lpTime" | "lpOrigin">,
): Forecast {
  const timed = {
    hazard: (time: number) => curves.hazard(time),
    cumulativeHazard: (time: number) => curves.cumulativeHazard(time),
  };
  return withLazy(timed, { lp: () => riskScore(scores, curves.statedCumulativeHazard(scores.lpTime)) });
}

/**
 * A regularised parametric survival model, and the path of penalties that led to it. `coefficients` has the terms that are not 0.
 *
 * @example
 * const X = veteran.select("karno", "age");
 * const Y = survivalOutcome(veteran, { time: "time", event: "status" });
 * const model = fitModel(X, Y, { method: "regsurv", timeVarying: ["karno"], lambda: 2 });
 * model.predict(X, { type: "hazard", times: [180, 365] });
 */
export class RegsurvModel extends SteppedModel<RegsurvRecord> {
  /** @internal */
  static readonly family = "regsurv";

  /** What was maximised: `logLik` less the penalty. */
  get objective(): number {
    return this.record.steps.at(-1)!.objective;
  }

  /** The knots of the two splines, as times. */
  get knots(): { readonly baseline: number[]; readonly timeVarying: number[] } {
    return structuredClone(this.record.structure.knots);
  }

  /** A row for each step: `lambda`, `size` (the columns of X in use), the training figures `logLik` and `objective`, and the Newton `iterations`. */
  get path(): Table {
    return tableFromRows(this.record.steps, ["lambda", "size", "logLik", "objective", "iterations"]);
  }

  /** As `pathCoefficients`, but for the centred and scaled terms that the penalty acts on. */
  get scaledPathCoefficients(): Table {
    const { center, scale, columns: names } = this.scaling("scaledPathCoefficients");
    const rows = this.record.steps.flatMap(({ lambda, columns, beta }) => {
      const atCenter = sum(columns.map((j, k) => beta[k] * center[j]));
      return columns.map((j, k) => ({
        lambda,
        term: names[j],
        coef: j === 0 ? beta[k] + atCenter : beta[k] * scale[j],
      }));
    });
    return tableFromRows(rows, ["lambda", "term", "coef"]);
  }

  private scaling(purpose: string): Scaling {
    if (this.record.scaling) return this.record.scaling;
    throw new SurvlabError(
      `${purpose} needs the means and scales of the training rows, and the release that saved this model did not keep them. Fit it again.`,
    );
  }

  /** With constant effects, `lp` is x'β less its training mean. */
  private linearMap(): LinearMap {
    const { structure, beta } = this.record;
    const { covariates } = termLayout(structure);
    const used = usedCovariates(structure, beta);
    const positions = used.map((k) => covariates[k]);
    const scaling = scalingOfColumns(this.scaling("Splitting the linear predictor"), positions);
    const firstPenalized = unpenalizedCount(structure);
    return plainLinearMap(this, {
      scaling,
      beta: take(beta, positions),
      block: structure.block,
      covariates: used.filter((k) => k < firstPenalized).length,
      unused: structure.covariates.filter((_, k) => beta[covariates[k]] === 0),
      columns: (source) => readVariables(structure, source, scaling.columns),
    });
  }

  /** @internal */
  protected forecastPrepared(source: PredictorSource): Forecast {
    const { structure, beta, span } = this.record;
    return curvesForecast(new HazardCurves(structure, beta, source, span), this.record);
  }

  /** @internal */
  override get abilities(): Abilities {
    const { structure, beta } = this.record;
    const isProportional = termLayout(structure)
      .changes.flat()
      .every((j) => beta[j] === 0);
    return {
      ...super.abilities,
      hazard: () => this.record,
      ...(isProportional && { linearMap: () => this.linearMap() }),
    };
  }

  /** @internal */
  protected atStep(step: number): RegsurvModel {
    const { steps, structure, span, lpTime } = this.record;
    const beta = new Float64Array(this.record.beta.length);
    steps[step].columns.forEach((j, k) => (beta[j] = steps[step].beta[k]));
    const lpOrigin = (): number => {
      const training = new HazardCurves(
        structure,
        beta,
        this.trainingSource("The linear predictor at another lambda"),
        span,
      );
      return meanLogHazard(training.statedCumulativeHazard(lpTime), this.record.training!.outcome.weights);
    };
    return new RegsurvModel(
      withLazy({ ...this.record, beta, steps: steps.slice(0, step + 1) }, { lpOrigin }),
    );
  }

  /** @internal */
  override describe(): Description {
    const { structure, steps, df } = this.record;
    const { facts = [], notes = [], ...rest } = super.describe();
    return {
      ...rest,
      facts: [
        ["lambda", String(Number(formatNumber(this.lambda)))],
        ["effective df", formatNumber(df)],
        [
          "variables",
          `${formatCount(steps.at(-1)!.size)} of ${formatCount(structure.covariates.length - unpenalizedCount(structure))}`,
        ],
        ...adjustmentFacts({ covariates: structure.unpenalized }),
        ...facts,
      ],
      notes: [
        ...notes,
        ...(structure.cumulative
          ? [
              `The log cumulative hazard is the sum of these terms, plus ${structure.logTime ? "log time" : "the time"}.`,
            ]
          : []),
      ],
    };
  }
}
