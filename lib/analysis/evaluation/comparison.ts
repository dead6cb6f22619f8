import { SurvlabError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import { Result, type Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import { analysisOfVariance, kruskalWallis, welchP, wilcoxonP } from "../../numeric/sample-tests.ts";
import { median } from "../../numeric/sorting.ts";
import { mean, standardDeviation } from "../../numeric/vectors.ts";
import type { Metric } from "./accuracy.ts";

export const METRIC_LABELS = { auc: "AUC", brier: "Brier score" };

/** One model's values over time. */
export interface Sample {
  readonly name: string;
  readonly values: Float64Array;
}

/** Tests of whether models differ in a metric, with one value for each model and time. */
export class Comparison extends Result {
  /** @internal */
  readonly metric: Metric;
  /** @internal */
  readonly samples: readonly Sample[];

  /** @internal */
  constructor(metric: Metric, samples: readonly Sample[]) {
    super();
    if (samples.length < 2)
      throw new SurvlabError("A comparison needs two models or more. Evaluate them together.");
    const short = samples.find(({ values }) => values.length < 2);
    if (short) {
      throw new SurvlabError(
        `A comparison needs the ${METRIC_LABELS[metric]} at two times or more, and ${quote(short.name)} has it at ${short.values.length}. Evaluate at more times.`,
      );
    }
    this.metric = metric;
    this.samples = samples;
  }

  /** A row for each model: at how many `times` it has a value, and their `mean`, `median` and `sd`. */
  get summary(): Table {
    const rows = this.samples.map(({ name: model, values }) => ({
      model,
      times: values.length,
      mean: mean(values),
      median: median(values),
      sd: standardDeviation(values),
    }));
    return tableFromRows(rows, ["model", "times", "mean", "median", "sd"]);
  }

  /** Over all models, a row for each `test` (ANOVA, Kruskal-Wallis) with its `statistic` and `p`. */
  get overall(): Table {
    const values = this.samples.map((sample) => sample.values);
    const rows = [
      { test: "ANOVA", ...analysisOfVariance(values) },
      { test: "Kruskal-Wallis", ...kruskalWallis(values) },
    ];
    return tableFromRows(rows, ["test", "statistic", "p"]);
  }

  /** A row for each pair `model`, `versus`: the `difference` of their means, and `welchP` and `wilcoxonP`, not adjusted for multiplicity. */
  get pairs(): Table {
    const rows = this.samples.flatMap((a, k) =>
      this.samples.slice(k + 1).map((b) => ({
        model: a.name,
        versus: b.name,
        difference: mean(a.values) - mean(b.values),
        welchP: welchP(a.values, b.values),
        wilcoxonP: wilcoxonP(a.values, b.values),
      })),
    );
    return tableFromRows(rows, ["model", "versus", "difference", "welchP", "wilcoxonP"]);
  }

  /** @internal */
  describe(): Description {
    return {
      title: `Comparison of the ${METRIC_LABELS[this.metric]} over time`,
      tables: [
        { table: this.summary },
        { caption: "All models", table: this.overall },
        { caption: "Pairs", table: this.pairs },
      ],
      notes: [
        "These tests take the values at different times for independent. They come from the same patients, and more times give smaller p-values, so read them as descriptions.",
      ],
    };
  }
}
