// The result of screenVariables.
import { formatCount, listOf, plural } from "../../base/text.ts";
import { countEvents } from "../../frame/outcome.ts";
import { sizeFacts } from "../../frame/patients.ts";
import { Result, type Description } from "../../frame/result.ts";
import { tableOf, type Remarks, type Table } from "../../frame/table.ts";
import type { Coefficient } from "../../models/contract/coefficients.ts";
import type { PAdjustment } from "../../numeric/multiple-tests.ts";
import { order } from "../../numeric/sorting.ts";
import { groupsOf } from "../../numeric/vectors.ts";
import type { SurvivalData } from "../../survival/data.ts";
import { variableLabel } from "./structure.ts";

export interface ScreenedVariable {
  /** Its numbers are NaN where there is no estimate. */
  readonly estimate: Coefficient;
  readonly block?: string;
  readonly pAdjusted: number;
  readonly rows: number;
  readonly events: number;
  readonly note?: string;
}

interface Setting {
  readonly adjust: PAdjustment;
  readonly data: SurvivalData;
  readonly facts: NonNullable<Description["facts"]>;
  readonly remarks: Remarks;
}

const ADJUSTMENTS: Record<PAdjustment, string> = {
  BH: "Benjamini-Hochberg",
  BY: "Benjamini-Yekutieli",
  holm: "Holm",
  hochberg: "Hochberg",
  bonferroni: "Bonferroni",
  none: "no adjustment",
};

const SHOWN = 10;

export const screenedLabel = ({ estimate, block }: ScreenedVariable): string =>
  variableLabel({ variable: estimate.term, block });

export const isTested = ({ estimate }: ScreenedVariable): boolean => !Number.isNaN(estimate.p);

function tableOfVariables(variables: readonly ScreenedVariable[]): Table {
  const ofEstimates = (...names: (keyof Coefficient)[]): Record<string, unknown[]> =>
    Object.fromEntries(names.map((name) => [name, variables.map(({ estimate }) => estimate[name])]));
  return tableOf({
    ...(variables[0].block !== undefined && { block: variables.map(({ block }) => block) }),
    variable: variables.map(({ estimate }) => estimate.term),
    ...ofEstimates("hazardRatio", "lower", "upper", "p"),
    pAdjusted: variables.map(({ pAdjusted }) => pAdjusted),
    ...ofEstimates("coef", "se", "z"),
    rows: variables.map(({ rows }) => rows),
    events: variables.map(({ events }) => events),
    note: variables.map(({ note }) => note ?? null),
  });
}

/** The Cox models of many columns, one at a time. */
export class VariableScreen extends Result {
  /**
   * With the strongest evidence first.
   * @internal
   */
  readonly variables: readonly ScreenedVariable[];
  private readonly setting: Setting;

  /** @internal */
  constructor(variables: readonly ScreenedVariable[], setting: Setting) {
    super();
    const weakness = variables.map((one) => (isTested(one) ? -Math.abs(one.estimate.z!) : 1));
    this.variables = Array.from(order(weakness), (k) => variables[k]);
    this.setting = setting;
  }

  /**
   * A row for each `variable`, or each level of text but the first, in order of p: `hazardRatio` per unit with its 95% limits
   * `lower` and `upper`, Wald's `p`, `pAdjusted`, `coef`, `se`, `z`, the `rows` and `events` of its model, and a `note`. With blocks, also `block`.
   */
  get summary(): Table {
    return tableOfVariables(this.variables);
  }

  /** The columns that have no estimate or too little behind it, and what else may mislead. */
  get warnings(): string[] {
    const blank = this.variables.filter((one) => !isTested(one));
    const thin = this.variables.filter((one) => isTested(one) && one.note);
    const byFlaw = groupsOf(blank.map(({ note }) => note)).map((group) => group.map((k) => blank[k]));
    return [
      ...this.setting.remarks.warnings,
      ...byFlaw.map(
        (group) =>
          `No p-value for ${plural(group.length, "variable")} (${group[0].note}): ${listOf(group.map(screenedLabel))}.`,
      ),
      ...(thin.length > 0
        ? [
            `Too few patients or events stand behind ${listOf(thin.map(screenedLabel))} for a p-value to be trusted. Leave out rare columns, or transform those with outliers.`,
          ]
        : []),
    ];
  }

  /**
   * How many pass a threshold, in words.
   * @internal
   */
  verdict(threshold = 0.05): string {
    const tested = this.variables.filter(isTested);
    const passed = tested.filter(({ pAdjusted }) => pAdjusted <= threshold);
    return `Adjusted p is at most ${threshold} for ${formatCount(passed.length)} of ${plural(tested.length, "variable")} (${ADJUSTMENTS[this.setting.adjust]})`;
  }

  /** @internal */
  describe(): Description {
    const { data, facts, remarks } = this.setting;
    return {
      title: "One Cox model for each variable",
      facts: [...sizeFacts(data), ["events", formatCount(countEvents(data))], ...facts],
      tables: [
        {
          caption: this.variables.length > SHOWN ? `The first ${SHOWN} rows of summary` : undefined,
          table: tableOfVariables(this.variables.slice(0, SHOWN)),
        },
      ],
      notes: [`${this.verdict()}.`, ...remarks.notes],
      warnings: this.warnings,
    };
  }
}
