import { SurvlabError } from "../../base/errors.ts";
import { is, type Rules } from "../../base/options.ts";
import type { Design } from "../../frame/formula/design.ts";
import type { Frame } from "../../frame/formula/frame.ts";
import { followUp } from "../../frame/formula/response.ts";
import type { Id } from "../../frame/ids.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { rowErrors } from "../../numeric/algebra.ts";
import { columnsOf, fromColumns, selectColumns, submatrix, type Dense } from "../../numeric/dense.ts";
import { take } from "../../numeric/vectors.ts";
import { linearPredictor } from "../pipeline/final-cox.ts";
import { predictRules, type Forecast, type PredictOptions } from "../predict.ts";
import { reportedVariance, type CoxRecord } from "./record.ts";
import { Exposure, subjectsOf, type Baseline, type Subjects } from "./subjects.ts";

export interface CoxPredictOptions extends Omit<PredictOptions, "type"> {
  /**
   * `"lp"` (default), `"risk"`, `"expected"`, `"survival"` or `"incidence"`; without `times`, the last three are taken over each row's own
   * follow-up. `"terms"` splits the linear predictor, with a row for each input row and `term`.
   */
  type?: PredictOptions["type"] | "terms";
  /** Adds the standard error as the column `se`. Default false. */
  se?: boolean;
  /** Where `"lp"` is 0: at the means of the row's own stratum (default), of the whole `"sample"`, or at `"zero"`. `"terms"` takes the sample's by default. */
  reference?: "strata" | "sample" | "zero";
}

export const coxPredictRules: Rules<CoxPredictOptions> = {
  ...predictRules,
  type: is.oneOf("lp", "risk", "expected", "survival", "incidence", "hazard", "terms"),
  se: is.boolean,
  reference: is.oneOf("strata", "sample", "zero"),
};

/** What a Cox model says about some rows, with standard errors if its baselines are detailed. */
export class CoxForecast implements Forecast {
  private readonly record: CoxRecord;
  private readonly design: Design;
  private readonly frame: Frame;
  private readonly subjects: Subjects;
  private readonly baselines: () => readonly Baseline[];
  private readonly reference: CoxPredictOptions["reference"];
  readonly timed: boolean;
  readonly strata?: () => Float64Array;
  private latest?: { time: number; exposure: Exposure };

  constructor(
    record: CoxRecord,
    design: Design,
    frame: Frame,
    baselines: () => readonly Baseline[],
    reference?: CoxPredictOptions["reference"],
  ) {
    this.record = record;
    this.design = design;
    this.frame = frame;
    this.subjects = subjectsOf(record, design, frame);
    this.baselines = baselines;
    this.reference = reference;
    this.timed = design.timed;
    if (record.strata) this.strata = () => this.subjects.strata;
  }

  /** x - c, with c the reference. */
  private deviations(time?: number): Dense {
    const { means, stratumMeans } = this.record;
    const { strata, count } = this.subjects;
    const byStratum = this.reference === "strata" && stratumMeans.length > 0;
    const columns = columnsOf(this.subjects.columns(time)).map((values, j) => {
      const center = this.reference === "zero" ? 0 : means[j];
      return values.map((value, i) => value - (byStratum ? (stratumMeans[strata[i]]?.[j] ?? NaN) : center));
    });
    return fromColumns(columns, count);
  }

  get lp(): Float64Array {
    return this.lpAt();
  }

  lpAt(time?: number): Float64Array {
    const { beta } = this.record;
    const lp = linearPredictor(this.deviations(time), { beta, means: beta.map(() => 0) });
    return lp.map((value, i) => value + this.subjects.offset[i]);
  }

  /** Times usually come in order, so each goes on from the one before. */
  private exposureAt(time: number): Exposure {
    if (!this.latest || this.latest.time > time || !this.design.timed)
      this.latest = { time: -Infinity, exposure: new Exposure(this.record, this.subjects, this.baselines()) };
    const [from, to] = [this.latest.time, time].map((end) => new Float64Array(this.subjects.count).fill(end));
    this.latest.time = time;
    return this.latest.exposure.add(from, to);
  }

  private ownExposure(): Exposure {
    let own;
    try {
      own = followUp(this.frame, this.record.response);
    } catch (error) {
      if (!(error instanceof SurvlabError)) throw error;
      throw new SurvlabError(
        `${error.message} This prediction needs each row's own follow-up, or times, as in { times: [365] }.`,
      );
    }
    return new Exposure(this.record, this.subjects, this.baselines()).add(
      own.entry ?? own.time.map(() => -Infinity),
      own.time,
    );
  }

  cumulativeHazard(time: number): Float64Array {
    return this.exposureAt(time).hazard;
  }

  expectedAtOwnTime(): Float64Array {
    return this.ownExposure().hazard;
  }

  /** Of the linear predictor or the cumulative hazard. The other types are their exponentials. */
  standardErrors(linear: boolean, time?: number): Float64Array {
    if (!linear) return (time === undefined ? this.ownExposure() : this.exposureAt(time)).se;
    return rowErrors(this.deviations(time), reportedVariance(this.record));
  }

  termTable(ids: readonly Id[], se: boolean, time?: number): Table {
    const x = this.deviations(time);
    const byTerm = this.design.positions.map((columns) => {
      const [own, beta] = [selectColumns(x, columns), take(this.record.beta, columns)];
      const errors = se ? rowErrors(own, submatrix(reportedVariance(this.record), columns)) : undefined;
      return { values: linearPredictor(own, { beta, means: beta.map(() => 0) }), errors };
    });
    const rows = ids.flatMap((id, i) =>
      byTerm.map(({ values, errors }, k) => ({
        id,
        term: this.design.terms[k].label,
        terms: values[i],
        se: errors?.[i],
      })),
    );
    return tableFromRows(rows, se ? ["id", "term", "terms", "se"] : ["id", "term", "terms"]);
  }
}
