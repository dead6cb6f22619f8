// From the user's table to the three transitions.
import { SurvlabError } from "../../base/errors.ts";
import { formatNumber, listOf, plural, quote } from "../../base/text.ts";
import { disguiseWarnings, type Disguise } from "../../frame/disguised-outcome.ts";
import { Design } from "../../frame/formula/design.ts";
import { Frame } from "../../frame/formula/frame.ts";
import { outcomeIn } from "../../frame/formula/response.ts";
import { nameInFormula } from "../../frame/formula/syntax.ts";
import { variablePlan } from "../../frame/formula/terms/ordinary.ts";
import type { Term } from "../../frame/formula/terms/term.ts";
import { idColumnsOf } from "../../frame/id-columns.ts";
import type { Outcome } from "../../frame/outcome.ts";
import { columnType } from "../../frame/preview.ts";
import { applyScaling, learnScaling, scalingOfColumns, type Scaling } from "../../frame/scaling.ts";
import { checkTable, hasColumn, joinRemarks, requireColumns, type Table } from "../../frame/table.ts";
import { ScaledCholesky } from "../../numeric/decompositions.ts";
import { column, selectColumns, selectRows, type Dense } from "../../numeric/dense.ts";
import { weightedGram } from "../../numeric/routines.ts";
import { extent, isConstant, sum, take, where } from "../../numeric/vectors.ts";
import { disguisedColumns, sampleOf, type Sample } from "../../survival/sample.ts";
import type { Dropped } from "../contract/model.ts";
import { eventQuantiles } from "../hazard/risk-score.ts";
import { learnWeightedScaling } from "../hazard/weighted-scaling.ts";
import { learnBaseline } from "./baseline.ts";
import { isFlatList, three, TRANSITIONS, type IllnessDeathSettings } from "./options.ts";
import type { TransitionData } from "./transition.ts";

export interface IllnessDeathData {
  readonly sample: Sample;
  /** The number of rows, or the sum of their case weights. */
  readonly totalWeight: number;
  readonly terms: readonly Term[];
  /** `columns` are among those of the terms, and `scaling` took them to `x`. */
  readonly transitions: readonly (TransitionData & {
    readonly columns: readonly number[];
    readonly scaling: Scaling;
  })[];
  readonly dropped: readonly Dropped[];
}

export const termName = (transition: number, name: string): string => `${TRANSITIONS[transition]}: ${name}`;

function checkOrder(
  frame: Frame,
  { time: y1, event: ill }: Outcome,
  { time: y2, event: dead }: Outcome,
): void {
  const faults: [test: (i: number) => unknown, fault: string, advice: string][] = [
    [
      (i) => ill[i] && y1[i] > y2[i],
      "the illness comes after death or the end of follow-up",
      "Correct the times",
    ],
    [
      (i) => ill[i] && dead[i] && y1[i] === y2[i],
      "illness and death are at the same time",
      "Move the illness a little earlier, such as half a day, or count it as a death without illness",
    ],
    [
      (i) => !ill[i] && y1[i] !== y2[i],
      "there is no illness, but the two times differ",
      "Set both to the time up to which the patient is known to be free of illness",
    ],
    [(i) => y1[i] === 0, "a time is 0", "Give it a small positive time"],
  ];
  for (const [test, fault, advice] of faults) {
    const rows = where(frame.count, (i) => Boolean(test(i)));
    if (rows.length === 0) continue;
    const named = listOf(
      rows.map((i, k) =>
        k < 5 ? `${frame.rowLabel(i)} at ${formatNumber(y1[i])} and ${formatNumber(y2[i])}` : "",
      ),
    );
    throw new SurvlabError(
      `In ${plural(rows.length, "row")}, ${fault}: ${named}. ${advice}, or remove the ${rows.length === 1 ? "row" : "rows"}.`,
    );
  }
}

function timesAtRisk(
  illness: Outcome,
  death: Outcome,
  clock: IllnessDeathSettings["clock"],
): Omit<TransitionData, "baseline" | "x">[] {
  const zero = illness.time.map(() => 0);
  const deaths = (ill: number): Uint8Array =>
    death.event.map((dead, i) => Number(dead && illness.event[i] === ill));
  const after =
    clock === "markov"
      ? { from: illness.time, to: death.time }
      : { from: zero, to: death.time.map((time, i) => time - illness.time[i]) };
  return [
    { from: zero, to: illness.time, event: illness.event },
    { from: zero, to: illness.time, event: deaths(0) },
    { ...after, event: deaths(1) },
  ];
}

/** Which columns tell nothing about those at risk. A penalty can choose among dependent columns, so then only constant ones are redundant. */
function redundantColumns(atRisk: Dense, penalized: boolean): boolean[] {
  if (penalized || atRisk.columns === 0)
    return Array.from({ length: atRisk.columns }, (_, j) => isConstant(column(atRisk, j)));
  return new ScaledCholesky(
    weightedGram(applyScaling(atRisk, learnScaling(atRisk, [], { center: true, scale: false }))),
  ).aliased;
}

/** Those of the columns `names` that give away the illness or the death. */
function disguisedAmong(
  table: Table,
  names: readonly string[],
  { illness, death }: IllnessDeathSettings,
): Disguise[] {
  const frame = Frame.ofTable(table, "the table");
  const present = names.filter(
    (name) => hasColumn(table, name) && columnType(table.column(name)!) !== "date",
  );
  const found = [illness, death].flatMap((columns) => {
    const [time, event] = [columns.time, columns.event].map((name) => frame.column(name).values);
    const rows = where(frame.count, (i) => !Number.isNaN(time[i] + event[i]));
    const data = { time: take(time, rows), event: Uint8Array.from(take(event, rows)) };
    return disguisedColumns({ frame: frame.rows(rows), data }, present);
  });
  return [...new Map(found.map((own) => [own.name, own])).values()];
}

export function readData(given: Table, settings: IllnessDeathSettings, penalized: boolean): IllnessDeathData {
  const table = checkTable(given, "The first argument of illnessDeath");
  const outcomes = [settings.illness, settings.death].flatMap(({ time, event }) => [time, event]);
  requireColumns(table, outcomes, "The table");
  const claimed = [...outcomes, ...idColumnsOf(table), settings.id, settings.weights];
  const rest = table.columnNames().filter((name) => !claimed.includes(name));
  const disguised = disguisedAmong(
    table,
    settings.covariates ? [...new Set(settings.covariates.flat())] : rest,
    settings,
  );
  const setAside = settings.covariates ? [] : disguised.map(({ name }) => name);
  const others = rest.filter((name) => !setAside.includes(name));
  const covariates = three(settings.covariates ?? others, isFlatList);
  const names = [...new Set(covariates.flat())];
  requireColumns(table, [...outcomes, ...names], "The table");
  const leaked = names.find((name) => outcomes.includes(name));
  if (leaked !== undefined)
    throw new SurvlabError(`${quote(leaked)} is an outcome, and cannot be a covariate too.`);

  const [y1, d1, y2, d2] = outcomes.map(nameInFormula);
  const reserved = [...outcomes, ...names];
  const read = sampleOf(
    "illnessDeath",
    table,
    `Surv(${y2}, ${d2}) ~ 1`,
    { mergeTimes: false, id: settings.id, weights: settings.weights },
    { reserved },
  );
  const warnings = disguiseWarnings(disguised, setAside.length > 0, "list it in covariates");
  const sample: Sample = {
    ...read,
    formula: { ...read.formula, columns: [...new Set([...read.formula.columns, ...names])] },
    dropped: [
      ...setAside.map((name) => ({ what: "column" as const, name, reason: "the outcome in disguise" })),
      ...read.dropped,
    ],
    remarks: () => joinRemarks({ warnings }, read.remarks()),
  };
  const { frame } = sample;
  const { weights } = sample.data;
  const illness = outcomeIn(frame, { time: y1, event: d1 });
  checkOrder(frame, illness, sample.data);
  const terms = names.map((name) =>
    variablePlan(nameInFormula(name), name).learn({ frame, eventTimes: () => illness.time }),
  );
  const design = new Design(terms);
  const all = design.matrix(frame);
  const dropped: Dropped[] = [...sample.dropped];

  const transitions = timesAtRisk(illness, sample.data, settings.clock).map((stay, g) => {
    if (!stay.event.includes(1))
      throw new SurvlabError(
        `No row has the transition ${quote(TRANSITIONS[g])}, so its hazard cannot be estimated. Check the event columns.`,
      );
    const baseline = learnBaseline(
      settings.baseline,
      {
        label: TRANSITIONS[g],
        eventQuantile: eventQuantiles({ time: stay.to, event: stay.event, weights }),
        lastTime: extent(stay.to)[1],
      },
      three(settings.baselineSize)[g],
      settings.knots && three(settings.knots, isFlatList)[g],
    );
    const asked = [...new Set(covariates[g])].flatMap((name) => design.positions[names.indexOf(name)]);
    const x = selectColumns(all, asked);
    const redundant = redundantColumns(
      selectRows(
        x,
        where(frame.count, (i) => stay.to[i] > stay.from[i]),
      ),
      penalized,
    );
    const reason = `constant among those at risk${penalized ? "" : ", or a combination of earlier terms"}`;
    for (const j of asked.filter((_, k) => redundant[k]))
      dropped.push({ what: "term", name: termName(g, design.names[j]), reason });
    const kept = where(asked.length, (k) => !redundant[k]);
    const learned = learnWeightedScaling(
      x,
      asked.map((j) => design.names[j]),
      { center: settings.scale, scale: settings.scale },
      weights,
    );
    const scaling = scalingOfColumns(learned, kept);
    return {
      ...stay,
      weights,
      baseline,
      scaling,
      columns: kept.map((k) => asked[k]),
      x: applyScaling(selectColumns(x, kept), scaling),
    };
  });
  return { sample, totalWeight: weights ? sum(weights) : frame.count, terms, transitions, dropped };
}
