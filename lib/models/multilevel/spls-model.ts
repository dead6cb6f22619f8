import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { formatCount } from "../../base/text.ts";
import { rowSetOf, type Id } from "../../frame/ids.ts";
import type { MatrixLike } from "../../frame/matrix.ts";
import { matrixOf } from "../../frame/numbers.ts";
import { Result, type Description } from "../../frame/result.ts";
import { applyScaling, scalingOfColumns, type Scaling } from "../../frame/scaling.ts";
import { tableOf, type Table } from "../../frame/table.ts";
import { column, columnsOf, type Dense } from "../../numeric/dense.ts";
import { product } from "../../numeric/routines.ts";
import { correlation, indices } from "../../numeric/vectors.ts";
import { latentScores, usedColumns, type Latent } from "../contract/latent.ts";
import type { Convergence } from "../pls/iteration.ts";
import type { Sides } from "../pls/matrix-pair.ts";
import { asTable, type PairSettings } from "./paired-data.ts";
import {
  multilevelRule,
  repeatedMeasuresOf,
  withinSubjects,
  type Multilevel,
  type RepeatedMeasures,
} from "./within.ts";

interface Side {
  readonly scaling: Scaling;
  /** These two have a column for each component. */
  readonly weights: Dense;
  readonly scores: Dense;
  readonly explained: readonly number[];
}

export interface SplsRecord extends Sides<Side> {
  readonly settings: PairSettings;
  readonly ids?: readonly Id[];
  readonly design?: RepeatedMeasures;
  /** Of X. */
  readonly latent: Latent;
  /** Takes the scores of X to scaled Y. */
  readonly slopes: Dense;
  readonly convergence: readonly Convergence[];
  readonly missingCells: boolean;
  readonly warnings: readonly string[];
}

export interface SplsPredictOptions {
  /** `"Y"` (default) predicts the columns of Y; `"scores"` gives the rows' scores on the components of X. */
  type?: "Y" | "scores";
  /** The design of the new rows, which a multilevel model needs. */
  multilevel?: Multilevel;
}

const predictRules: Rules<SplsPredictOptions> = { type: is.oneOf("Y", "scores"), multilevel: multilevelRule };

const componentColumns = (matrix: Dense): (readonly [string, Float64Array])[] =>
  columnsOf(matrix).map((values, h) => [`comp_${h + 1}`, values] as const);

const idColumn = (ids: readonly Id[] | undefined, count: number): readonly [string, Id[]] => [
  "id",
  ids ? [...ids] : indices(count).map((i) => i + 1),
];

/**
 * A sparse PLS of two tables.
 *
 * @example
 * const fit = spls(rna, mirna, { keepX: 10, keepY: 4 });
 * fit.weights.X.filter((d) => d.comp_1 !== 0);
 */
export class Spls extends Result {
  /** @internal */
  readonly record: SplsRecord;

  /** @internal */
  constructor(record: SplsRecord) {
    super();
    this.record = record;
  }

  /** For each component, the correlation of its two scores on the training rows. It is high even on noise; `tuneSpls` gives the held-out one. */
  get correlations(): number[] {
    const { x, y } = this.record;
    return columnsOf(x.scores).map((score, h) => correlation(score, column(y.scores, h)));
  }

  /** For each table, a row for each `variable` with its weight in `comp_1`, `comp_2`, …; 0 where it was not kept. mixOmics calls these loadings. */
  get weights(): { X: Table; Y: Table } {
    return this.bySide(({ scaling, weights }) =>
      tableOf([["variable", [...scaling.columns]], ...componentColumns(weights)]),
    );
  }

  /** For each table, the training rows' `id` and scores on `comp_1`, `comp_2`, …. mixOmics calls these variates. */
  get scores(): { X: Table; Y: Table } {
    return this.bySide(({ scores }) =>
      tableOf([idColumn(this.record.ids, scores.rows), ...componentColumns(scores)]),
    );
  }

  /**
   * A row for each `component`: the numbers of columns kept (`keepX`, `keepY`), the training `correlation`, the share of
   * each table that its own score explains (`explainedX`, `explainedY`), the `sweeps` that it took, and whether it `converged`.
   */
  get summary(): Table {
    const { x, y, convergence } = this.record;
    const kept = ({ weights }: Side): number[] =>
      columnsOf(weights).map((weight) => weight.filter((value) => value !== 0).length);
    return tableOf({
      component: convergence.map((_, h) => h + 1),
      keepX: kept(x),
      keepY: kept(y),
      correlation: this.correlations,
      explainedX: [...x.explained],
      explainedY: [...y.explained],
      sweeps: convergence.map(({ sweeps }) => sweeps),
      converged: convergence.map(({ converged }) => converged),
    });
  }

  /** False when a component reached `maxIterations`; `warnings` says which. */
  get converged(): boolean {
    return this.record.convergence.every(({ converged }) => converged);
  }

  get warnings(): string[] {
    return [...this.record.warnings];
  }

  /**
   * Predicts Y, in its own units, from new rows of X, whose columns are found by name. A multilevel model takes the new
   * rows' variation within subjects, and predicts that of Y.
   *
   * @example
   * fit.predict(rna.slice(0, 5));
   * fit.predict(rna.slice(0, 5), { type: "scores" });
   */
  predict(X: Table | MatrixLike, options?: SplsPredictOptions): Table {
    const { type = "Y", multilevel } = checkOptions("predict", options, predictRules);
    const { x, y, latent, slopes, design } = this.record;
    const table = asTable(X, "X");
    const rows = rowSetOf(table, "X");
    const own = multilevel && repeatedMeasuresOf(multilevel, rows);
    const kind = (measures?: RepeatedMeasures): string =>
      !measures
        ? "no multilevel"
        : `multilevel of the subject${measures.columns.length > 2 ? " and two factors" : ""}`;
    if (kind(own) !== kind(design))
      throw new SurvlabError(
        `This model was fitted with ${kind(design)}, and predict got ${kind(own)}. Describe the new rows as the training rows were.`,
      );
    const used = usedColumns(latent);
    const scaling = scalingOfColumns(x.scaling, used);
    const values = matrixOf(table, scaling.columns, "X");
    const scores = latentScores(
      latent,
      used,
      applyScaling(own ? withinSubjects(values, own) : values, scaling),
    );
    const { columns, center, scale } = y.scaling;
    const predicted =
      type === "scores"
        ? componentColumns(scores)
        : columnsOf(product(scores, slopes)).map(
            (cells, j) => [columns[j], cells.map((value) => center[j] + scale[j] * value)] as const,
          );
    return tableOf([idColumn(rows.ids, rows.count), ...predicted]);
  }

  /** @internal */
  get label(): string {
    return `${this.record.design ? "Multilevel sPLS" : "sPLS"}, ${this.record.settings.mode} mode`;
  }

  private bySide(make: (side: Side) => Table): { X: Table; Y: Table } {
    return { X: make(this.record.x), Y: make(this.record.y) };
  }

  /** @internal */
  describe(): Description {
    const { x, y, design, missingCells, warnings } = this.record;
    return {
      title: this.label,
      facts: [
        ["rows", formatCount(x.scores.rows)],
        ...(design ? [["subjects", formatCount(new Set(design.labels[0]).size)] as const] : []),
        ["columns of X", formatCount(x.weights.rows)],
        ["columns of Y", formatCount(y.weights.rows)],
      ],
      tables: [{ table: this.summary }],
      notes: [
        "These are training figures: the correlation is high even on noise. tuneSpls gives that of held-out rows.",
        ...(missingCells
          ? ["Missing cells were skipped: each score and loading uses the cells that are there."]
          : []),
      ],
      warnings,
    };
  }
}
