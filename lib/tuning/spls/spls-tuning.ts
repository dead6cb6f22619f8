import { formatCount, formatNumber, listOf, plural } from "../../base/text.ts";
import { Result, type Description } from "../../frame/result.ts";
import { tableFromRows, type Table } from "../../frame/table.ts";
import type { PairedData, PairSettings } from "../../models/multilevel/paired-data.ts";
import type { Spls } from "../../models/multilevel/spls-model.ts";
import { CONVERGENCE_ADVICE } from "../../models/pls/iteration.ts";
import type { Sides } from "../../models/pls/matrix-pair.ts";
import { mean, standardDeviation, sum } from "../../numeric/vectors.ts";
import { partedPatientWarnings, type Run } from "../../frame/folds.ts";
import { decidingFigures, FIGURES, type Figure, type Measure, type RunFigures } from "./measures.ts";

/** A search before any fit, as plain data. */
export interface SplsPlan {
  readonly data: PairedData;
  readonly settings: PairSettings;
  /** Ascending, with the count of Y running fastest. */
  readonly cells: readonly Sides<number>[];
  readonly components: number;
  /** None in sample. */
  readonly runs: readonly Run[];
  readonly measure: Measure;
  readonly minQ2: number;
}

export interface ComponentSearch {
  /** By cell. */
  readonly results: readonly { correlationTrain: number; runs: readonly RunFigures[]; unconverged: number }[];
  readonly best: number;
}

type Row = Record<
  "component" | "keepX" | "keepY" | "correlationTrain" | "unconverged" | Figure | `${Figure}Sd`,
  number
> & {
  chosen: boolean;
};

/**
 * The search of `tuneSpls`, its choice, and the model refitted with it.
 *
 * @example
 * const tuned = await tuneSpls(rna, mirna, { grid: { keepX: [5, 10], keepY: [5] }, folds: 5 });
 * tuned.summary;
 * tuned.model.weights.X;
 */
export class SplsTuning extends Result {
  /** The best number of components, with their counts, fitted to all the rows. */
  readonly model: Spls;
  /** @internal */
  readonly plan: SplsPlan;
  private readonly searches: readonly ComponentSearch[];
  private readonly components: number;

  /** @internal */
  constructor(plan: SplsPlan, searches: readonly ComponentSearch[], components: number, model: Spls) {
    super();
    this.plan = plan;
    this.searches = searches;
    this.components = components;
    this.model = model;
  }

  /** Options for `spls`. The lists have the counts of every component that was tried, also beyond the best number. */
  get best(): { components: number; keepX: number[]; keepY: number[] } {
    const { components, winners } = this;
    return { components, keepX: winners.map(({ keepX }) => keepX), keepY: winners.map(({ keepY }) => keepY) };
  }

  /** For each component that was tried, the correlation of its two scores at the chosen counts: held out, unless `inSample`. */
  get correlations(): number[] {
    return this.winners.map((row) => (this.inSample ? row.correlationTrain : row.correlation));
  }

  /** Whether the figures are of the training rows alone. */
  get inSample(): boolean {
    return this.plan.runs.length === 0;
  }

  /**
   * A row for each `component`, `keepX` and `keepY`: the held-out `correlation`, `q2`, `stabilityX`, `stabilityY`, `rssX`
   * and `rssY`, each with its standard deviation over the runs (`correlationSd`, …); the training figure `correlationTrain`;
   * the number of `unconverged` fits; and whether it was `chosen`. In sample, the held-out columns are absent.
   */
  get results(): Table {
    return this.table(
      this.rows,
      FIGURES.flatMap((figure) => [figure, `${figure}Sd` as const]),
      ["chosen"],
    );
  }

  /** The chosen row of `results` for each component, with the main figures. */
  get summary(): Table {
    const { measure, settings } = this.plan;
    return this.table(this.winners, [
      ...new Set(["correlation", "correlationSd", "q2", ...decidingFigures(measure, settings.mode)] as const),
    ]);
  }

  /** A row for each `component`, `keepX`, `keepY` and `run`, with the held-out figures. */
  get byRun(): Table {
    const rows = this.searches.flatMap(({ results }, h) =>
      results.flatMap(({ runs }, k) =>
        runs.map((figures, run) => ({ ...this.place(h, k), run: run + 1, ...figures })),
      ),
    );
    return tableFromRows(rows, ["component", "keepX", "keepY", "run", ...FIGURES]);
  }

  /** Fits that did not converge, and whatever else bears on the choice. The refitted model has its own. */
  get warnings(): string[] {
    const { searches, plan } = this;
    const short = `The search stops at ${plural(searches.length, "component")}: the training rows hold no more.`;
    return [
      ...subjectWarnings(plan),
      ...this.chanceWarning(),
      ...this.convergenceWarning(),
      ...(searches.length < plan.components ? [short] : []),
    ];
  }

  /** @internal */
  get rows(): Row[] {
    return this.searches.flatMap(({ results, best }, h) =>
      results.map(({ runs, ...rest }, k) => {
        const figures = FIGURES.flatMap((figure) => {
          const values = runs.map((run) => run[figure]);
          return [
            [figure, mean(values)],
            [`${figure}Sd`, values.length > 1 ? standardDeviation(values) : NaN],
          ];
        });
        return { ...this.place(h, k), ...Object.fromEntries(figures), ...rest, chosen: k === best };
      }),
    );
  }

  private get winners(): Row[] {
    return this.rows.filter(({ chosen }) => chosen);
  }

  private place(h: number, k: number): Pick<Row, "component" | "keepX" | "keepY"> {
    return { component: h + 1, keepX: this.plan.cells[k].x, keepY: this.plan.cells[k].y };
  }

  private table(
    rows: readonly Row[],
    heldOut: readonly (keyof Row)[],
    last: readonly (keyof Row)[] = [],
  ): Table {
    return tableFromRows(rows, [
      "component",
      "keepX",
      "keepY",
      ...(this.inSample ? [] : heldOut),
      "correlationTrain",
      "unconverged",
      ...last,
    ]);
  }

  /** On noise, a held-out correlation has a standard deviation a little above one over the root of the degrees of freedom. */
  private chanceWarning(): string[] {
    const { design, values } = this.plan.data;
    const chance = 2.5 / Math.sqrt(values.x.rows - (design ? new Set(design.labels[0]).size : 1));
    const [first] = this.correlations;
    if (this.inSample || first > chance) return [];
    return [
      `There is no clear sign that X and Y are related: the first component's held-out correlation is ${formatNumber(first, 2)}, and chance reaches about ${formatNumber(chance, 2)}.`,
    ];
  }

  private convergenceWarning(): string[] {
    const { rows, plan } = this;
    const troubled = rows.filter(({ unconverged }) => unconverged > 0);
    if (troubled.length === 0) return [];
    const fits = rows.length * (1 + plan.runs.flatMap(({ labels }) => labels).length);
    const places = troubled.map(
      ({ component, keepX, keepY }) => `component ${component} at ${keepX}/${keepY}`,
    );
    return [
      `${formatCount(sum(troubled.map(({ unconverged }) => unconverged)))} of ${plural(fits, "fit")} did not converge (${listOf(places, 3)}), and their last sweep was used. ` +
        `${troubled.some(({ chosen }) => chosen) ? "Some are at" : "None is at"} the chosen counts. ${CONVERGENCE_ADVICE}`,
    ];
  }

  /** @internal */
  describe(): Description {
    const { data, runs, measure, minQ2 } = this.plan;
    const { components, keepX, keepY } = this.best;
    const folds = (): string =>
      `${plural(runs.length, "run")} of ${plural(runs[0].labels.length, "fold")}${data.design ? " of whole subjects" : ""}`;
    return {
      title: `${this.inSample ? "In-sample search" : "Tuning"} of ${this.model.label}`,
      facts: [
        ["rows", formatCount(data.values.x.rows)],
        ["cross-validation", this.inSample ? "none" : folds()],
        [this.inSample ? "component with the highest correlation" : "components", String(components)],
        [`keepX by ${measure}`, keepX.join(" ")],
        ["keepY", keepY.join(" ")],
      ],
      tables: [{ table: this.summary }],
      notes: [
        this.inSample
          ? "These are in-sample figures. No row was held out, so they are high even on noise and favour the largest counts. Leave out inSample to validate."
          : `All figures but correlationTrain are held out. Components count while q2 is at least ${minQ2}, and the first always does. The best of several cells is somewhat optimistic.`,
      ],
      warnings: [
        ...this.warnings,
        ...this.model.warnings.map((warning) => `In the refitted model: ${warning}`),
      ],
    };
  }
}

function subjectWarnings({ data: { subjects }, runs }: SplsPlan): string[] {
  if (!subjects || runs.length === 0) return [];
  const parted = partedPatientWarnings(subjects, runs, "subject");
  if (parted.length > 0) return parted;
  return [
    `These rows are repeated measures of ${plural(new Set(subjects).size, "subject")}, whose rows would give each other away, so each subject is held out whole. To analyse the variation within subjects, pass the raw tables with multilevel.`,
  ];
}
