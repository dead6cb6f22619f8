// Survival curves that are adjusted for covariates, however they were estimated, and the contrasts between them.
import { SurvlabError } from "../../../base/errors.ts";
import type { Description } from "../../../frame/result.ts";
import { tableFromRows, type Table } from "../../../frame/table.ts";
import type { ManuscriptTable } from "../../../frame/typeset/manuscript-table.ts";
import { plainInterval, ratioInterval } from "../../../metrics/intervals.ts";
import { innerProduct, plus } from "../../../numeric/algebra.ts";
import { criticalZ, twoSidedP } from "../../../numeric/distributions.ts";
import { isFollowedTo } from "../../../survival/kaplan-meier.ts";
import { pairsOf } from "../../curves/group-contrasts.ts";
import { listed, SurvivalCurves } from "../../curves/survival-curves.ts";
import type { Adjustment, Estimate } from "./estimates.ts";
import { adjustedTable } from "./table.ts";

const errorOf = (influence: Float64Array): number => Math.sqrt(innerProduct(influence, influence));

const UNKNOWN: Estimate = { survival: NaN, influence: Float64Array.of(NaN) };

/**
 * The survival that the cohort would have had under each value of a treatment. `plotKaplanMeier` draws it, and `survivalTable`
 * prints it.
 *
 * @example
 * const adjusted = adjustedCurves(veteran, "Surv(time, status) ~ trt + karno", { by: "trt" });
 * adjusted.at([90, 180]);
 */
export class AdjustedCurves extends SurvivalCurves {
  /** @internal */
  readonly adjustment: Adjustment;
  /** @internal */
  readonly level: number;
  /**
   * Those that it shows.
   * @internal
   */
  readonly times: readonly number[];

  /** @internal */
  constructor(adjustment: Adjustment, level: number, times?: readonly number[]) {
    super(adjustment.title, adjustment.groups, adjustment);
    this.adjustment = adjustment;
    this.level = level;
    const end = Math.min(...this.groups.map(({ curve }) => curve.time.at(-1)!));
    this.times = times ?? [Number((end / 2).toPrecision(1))];
  }

  /** The curves at the `times` of the options, as `at` gives them. */
  get table(): Table {
    return this.at(this.times);
  }

  /** The standardised difference of each covariate between the groups. Its `.table` has `variable`, and the difference `before` and `after` weighting. */
  get balance(): ManuscriptTable {
    return this.weighting("balance").balance;
  }

  /** A row for each weighted patient: `id`, `group`, the `propensity` for that group, and the stabilised `weight`. */
  get weights(): Table {
    return this.weighting("weights").weights;
  }

  private weighting(member: string): NonNullable<Adjustment["weighting"]> {
    if (this.adjustment.weighting) return this.adjustment.weighting;
    throw new SurvlabError(`Standardised curves have no ${member}. Use method: "weighting".`);
  }

  private contrasts<Figures>(
    caller: string,
    times: number | readonly number[],
    compare: (first: Estimate, second: Estimate) => Figures,
  ) {
    return listed(caller, "times", times, { min: 0 }).flatMap((time) => {
      const estimates = this.adjustment
        .estimatesAt(time)
        .map((estimate, g) => (isFollowedTo(this.groups[g].curve, time) ? estimate : UNKNOWN));
      return pairsOf(this.groups.map(({ name }) => name)).map(({ group, versus, a, b }) => ({
        group,
        versus,
        time,
        ...compare(estimates[a], estimates[b]),
      }));
    });
  }

  /**
   * The survival of each `group` less that of every earlier one (`versus`) at each `time`: `difference`, `se`, `lower`, `upper` and `p`.
   *
   * @example
   * adjusted.survivalDifferences([90, 180]);
   */
  survivalDifferences(times: number | readonly number[] = this.times): Table {
    const rows = this.contrasts("survivalDifferences", times, (first, second) => {
      const difference = first.survival - second.survival;
      const se = errorOf(plus(first.influence, second.influence, -1));
      return {
        difference,
        ...plainInterval(difference, se, criticalZ(this.level)),
        p: twoSidedP(difference / se),
      };
    });
    return tableFromRows(rows, ["group", "versus", "time", "difference", "se", "lower", "upper", "p"]);
  }

  /**
   * The risk of each `group`, which is 1 less its survival, over that of every earlier one (`versus`) at each `time`: `ratio`, `se`,
   * `lower`, `upper` and `p`. The limits and the test are on the log scale.
   *
   * @example
   * adjusted.riskRatios(180);
   */
  riskRatios(times: number | readonly number[] = this.times): Table {
    const rows = this.contrasts("riskRatios", times, (first, second) => {
      const reference = 1 - second.survival;
      const ratio = reference > 0 ? (1 - first.survival) / reference : NaN;
      const se = errorOf(plus(first.influence, second.influence, -ratio)) / reference;
      return {
        ratio,
        ...ratioInterval(ratio, se, criticalZ(this.level)),
        p: twoSidedP((ratio * Math.log(ratio)) / se),
      };
    });
    return tableFromRows(rows, ["group", "versus", "time", "ratio", "se", "lower", "upper", "p"]);
  }

  /** @internal */
  override describe(): Description {
    const printed = adjustedTable(this, {});
    const balance = this.adjustment.weighting?.balance;
    return {
      title: this.title,
      tables: [
        { table: printed.text },
        ...(balance ? [{ caption: balance.typeset.title, table: balance.text }] : []),
      ],
      notes: printed.typeset.notes,
      warnings: this.warnings,
    };
  }
}
