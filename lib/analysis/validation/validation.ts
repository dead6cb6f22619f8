import { SurvlabError } from "../../base/errors.ts";
import { formatCount, formatNumber } from "../../base/text.ts";
import { countEvents } from "../../frame/outcome.ts";
import { sizeFacts } from "../../frame/patients.ts";
import { Result, type Description } from "../../frame/result.ts";
import { tableFromRows, type Remarks, type Table } from "../../frame/table.ts";
import { formatInterval, formatLevel, type Interval } from "../../metrics/intervals.ts";
import {
  VALIDATION_LABELS,
  type ByMeasure,
  type PredictedRows,
  type ValidationSettings,
} from "../../metrics/validation.ts";
import type { Corrected } from "./optimism.ts";
import type { Pooled } from "./pooling.ts";

export interface CentreFigures {
  readonly centre: string;
  readonly rows: number;
  readonly events: number;
  readonly figures: ByMeasure<Interval>;
}

/** What a validation found. */
export interface Findings extends Remarks {
  readonly design: keyof typeof COLUMNS;
  readonly title: string;
  /** The risks that the curves are drawn from. */
  readonly rows: PredictedRows;
  readonly figures: ByMeasure<Interval & Partial<Corrected & Pooled>>;
  readonly centres?: readonly CentreFigures[];
}

const LIMITS = ["estimate", "lower", "upper"];

const COLUMNS = {
  external: LIMITS,
  optimism: ["apparent", "optimism", ...LIMITS],
  centres: [...LIMITS, "predictionLower", "predictionUpper", "tau", "centres"],
};

/** The discrimination, calibration and clinical usefulness of one model's risks at one time. */
export class Validation extends Result {
  readonly warnings: readonly string[];
  /** @internal */
  readonly findings: Findings;
  /** @internal */
  readonly settings: ValidationSettings;

  /** @internal */
  constructor(findings: Findings, settings: ValidationSettings) {
    super();
    this.findings = findings;
    this.settings = settings;
    this.warnings = findings.warnings;
  }

  /**
   * A row for each `measure`, with its `estimate`, `lower` and `upper`. After bootstrapping a procedure, the estimate is the
   * `apparent` value less the `optimism`. With centres it is pooled over that many `centres`, with the standard deviation `tau`
   * between them, and `predictionLower` and `predictionUpper` for a new centre.
   */
  get summary(): Table {
    const { design, figures } = this.findings;
    const rows = this.settings.measures.map((measure): Record<string, unknown> => ({
      measure,
      ...figures[measure],
    }));
    return tableFromRows(rows, ["measure", ...COLUMNS[design]]);
  }

  /** A row for each `centre` and `measure`: the centre's `rows` and `events`, and the `estimate` with `lower` and `upper`. */
  get byCentre(): Table {
    const { centres } = this.findings;
    if (!centres)
      throw new SurvlabError("This validation has no centres. Name their column in the option centre.");
    const rows = centres.flatMap(({ figures, ...centre }) =>
      this.settings.measures.map((measure): Record<string, unknown> => ({
        ...centre,
        measure,
        ...figures[measure],
      })),
    );
    return tableFromRows(rows, ["centre", "rows", "events", "measure", ...LIMITS]);
  }

  /** @internal */
  describe(): Description {
    const { design, title, rows, figures, notes } = this.findings;
    const { time, threshold, level, measures } = this.settings;
    const shown = measures.map((measure): Record<string, unknown> => {
      const own = figures[measure]!;
      const point = (estimate = NaN): string | null => formatInterval({ ...own, estimate, lower: NaN });
      const estimate = formatInterval(own);
      const { predictionLower = NaN, predictionUpper = NaN } = own;
      return {
        measure:
          VALIDATION_LABELS[measure] + (measure === "netBenefit" ? ` at ${formatLevel(threshold)}` : ""),
        estimate,
        corrected: estimate,
        pooled: estimate,
        apparent: point(own.apparent),
        optimism: point(own.optimism),
        "new centre": Number.isNaN(predictionLower)
          ? null
          : `${point(predictionLower)} to ${point(predictionUpper)}`,
      };
    });
    const columns = {
      external: ["estimate"],
      optimism: ["apparent", "optimism", "corrected"],
      centres: ["pooled", "new centre"],
    }[design];
    return {
      title,
      facts: [
        ...sizeFacts(rows.outcome),
        ["events", formatCount(countEvents(rows.outcome))],
        ["time", formatNumber(time)],
      ],
      tables: [
        {
          caption: `With ${formatLevel(level)} intervals`,
          table: tableFromRows(shown, ["measure", ...columns]),
        },
      ],
      notes: [
        "A calibrated model has a ratio and a slope of 1. ICI, E50 and E90 are the mean, median and 90th percentile of the distance between predicted and observed risk. Noise alone keeps these three above 0, so their lower limits are no evidence of miscalibration.",
        ...notes,
      ],
      warnings: this.warnings,
    };
  }
}
