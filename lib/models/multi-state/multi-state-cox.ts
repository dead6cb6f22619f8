// Cox models by transition, on the time since the start of follow-up. The rows at risk of each transition are stacked, with a
// stratum for each, and a column for each coefficient that is 0 in the other transitions. One ordinary Cox fit then estimates them all.
import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, is, type Rules } from "../../base/options.ts";
import { didYouMean, quote, quoteList } from "../../base/text.ts";
import { Design } from "../../frame/formula/design.ts";
import { learnTerms } from "../../frame/formula/formula.ts";
import { nameInFormula } from "../../frame/formula/syntax.ts";
import type { Term } from "../../frame/formula/terms/term.ts";
import { checkMatrixSize } from "../../frame/numbers.ts";
import { joinRemarks, tableFromColumns, type Table } from "../../frame/table.ts";
import { column } from "../../numeric/dense.ts";
import { distinct } from "../../numeric/sorting.ts";
import { sum, where } from "../../numeric/vectors.ts";
import { startingShares, stateRows } from "../../survival/aalen-johansen.ts";
import { rowsByStratum } from "../../survival/data.ts";
import {
  historyRules,
  stateSample,
  type HistoryOptions,
  type StateSample,
  type TransitionCount,
} from "../../survival/histories.ts";
import { sampleRowsOf, withRowFacts } from "../contract/row-facts.ts";
import { coxph } from "../coxph/coxph.ts";
import { coxphRules, type CoxphOptions } from "../coxph/options.ts";
import { offsetOf } from "../coxph/problem.ts";
import { reportedVariance, type CoxRecord } from "../coxph/record.ts";
import { MultiStateCox, type MultiStateRecord } from "./multi-state-model.ts";

export interface MultiStateCoxOptions
  extends HistoryOptions, Pick<CoxphOptions, "cluster" | "maxIterations" | "tolerance" | "conventions"> {
  /**
   * The terms of some transitions, in place of the formula's: `{ "ill -> dead": "~ age" }`. A side that is left out, as in
   * `"-> dead"`, stands for any state. Of several entries that fit, the last holds.
   */
  formulas?: Readonly<Record<string, string>>;
  /** The terms that have one coefficient in all transitions, or for each term the transitions that share it: `{ age: ["-> dead"] }`. */
  shared?: readonly string[] | Readonly<Record<string, readonly string[]>>;
  /** How tied event times are handled. Default "efron". */
  ties?: "efron" | "breslow";
  /** Uses the sandwich variance, with each patient as a cluster. Default true. */
  robust?: boolean;
}

const rules: Rules<MultiStateCoxOptions> = {
  ...historyRules,
  formulas: is.recordOf(is.text),
  shared: is.either(is.listOf(is.text), is.recordOf(is.listOf(is.text))),
  ties: is.oneOf("efron", "breslow"),
  robust: is.boolean,
  cluster: coxphRules.cluster,
  maxIterations: coxphRules.maxIterations,
  tolerance: coxphRules.tolerance,
  conventions: coxphRules.conventions,
};

interface NamedTransition extends TransitionCount {
  readonly name: string;
}

/** A transition, with the complete rows of its formula and those of them that are at risk of it. */
interface Part extends NamedTransition {
  readonly sample: StateSample;
  readonly terms: readonly Term[];
  readonly rows: readonly number[];
}

/** A coefficient, and its column in the design of each part that has it. */
interface StackColumn {
  readonly term: string;
  readonly members: { readonly part: number; readonly position: number }[];
}

/** The positions of the transitions that "from -> to" names. */
function matchTransitions(
  pattern: string,
  transitions: readonly NamedTransition[],
  states: readonly string[],
): number[] {
  const [source, target] = pattern.split(/->|→/).map((side) => side.trim());
  const fits = (side: string, state: number): boolean => side === "" || side === states[state];
  const found = where(
    transitions.length,
    (k) => fits(source, transitions[k].from) && fits(target, transitions[k].to),
  );
  if (found.length > 0) return found;
  const names = transitions.map(({ name }) => name);
  throw new SurvlabError(
    `Nobody makes the transition ${quote(pattern)}.${didYouMean(pattern, names)} The transitions are ${quoteList(names, 12)}.`,
  );
}

function learnPlainTerms({ formula, frame, data }: StateSample): Term[] {
  if (formula.cluster !== undefined)
    throw new SurvlabError(
      "multiStateCox takes no cluster() in a formula. Name the column with the option cluster.",
    );
  const terms = learnTerms(formula, {
    frame,
    eventTimes: () => distinct(data.time.filter((_, i) => data.event[i])),
  });
  const special = terms.find(({ timed, penalty }) => timed || penalty);
  if (!special) return terms;
  throw new SurvlabError(
    `multiStateCox takes no terms that are penalised or change with time, such as ${quote(special.label)}. Use ns(), or cut the rows with survSplit.`,
  );
}

function readParts(
  table: Table,
  formula: string,
  options: MultiStateCoxOptions,
): { main: StateSample; parts: Part[] } {
  const reserved = options.cluster === undefined ? [] : [options.cluster];
  const read = (text: string): StateSample => stateSample("multiStateCox", table, text, options, reserved);
  const main = read(formula);
  const { states } = main;
  const transitions = main.transitions.map((own) => ({
    ...own,
    name: `${states[own.from]} -> ${states[own.to]}`,
  }));
  const { entry, time, event } = main.formula.response;
  const outcome = `Surv(${[entry, time, event].filter(Boolean).join(", ")})`;
  const samples = transitions.map(() => main);
  for (const [pattern, terms] of Object.entries(options.formulas ?? {})) {
    const sample = read(`${outcome} ~ ${terms.replace(/^\s*~/, "")}`);
    for (const k of matchTransitions(pattern, transitions, states)) samples[k] = sample;
  }
  // A term keeps the levels and knots that it first learned, so that a shared coefficient means one thing.
  const learned = new Map<string, Term>();
  const once = (term: Term): Term => {
    const key = JSON.stringify([term.label, term.names]);
    return learned.get(key) ?? learned.set(key, term).get(key)!;
  };
  const termsOf = new Map([...new Set(samples)].map((sample) => [sample, learnPlainTerms(sample).map(once)]));
  const parts = transitions.map((transition, k) => {
    const { data } = samples[k];
    const rows = where(data.time.length, (i) => data.from[i] === transition.from);
    const events = rows.filter((i) => data.to[i] === transition.to).length;
    if (events === 0)
      throw new SurvlabError(
        `Every row with the transition ${quote(transition.name)} lacks a value. Give it fewer terms with the option formulas, or use imputeMissing.`,
      );
    return { ...transition, events, rows, sample: samples[k], terms: termsOf.get(samples[k])! };
  });
  return { main, parts };
}

function stackColumns(
  parts: readonly Part[],
  states: readonly string[],
  shared: MultiStateCoxOptions["shared"] = [],
): StackColumn[] {
  const entries: [string, readonly string[]][] = Array.isArray(shared)
    ? shared.map((term) => [term, ["->"]])
    : Object.entries(shared);
  const labels = [...new Set(parts.flatMap(({ terms }) => terms.map(({ label }) => label)))];
  const sharers = new Map(
    entries.map(([term, patterns]) => {
      if (labels.includes(term))
        return [term, patterns.flatMap((own) => matchTransitions(own, parts, states))];
      throw new SurvlabError(
        `shared names ${quote(term)}, which is no term.${didYouMean(term, labels)} The terms are ${quoteList(labels, 12) || "none"}.`,
      );
    }),
  );
  const columns = new Map<string, StackColumn>();
  parts.forEach(({ terms }, part) => {
    let position = 0;
    for (const { label, names } of terms)
      for (const term of names) {
        const key = `${sharers.get(label)?.includes(part) ? "shared" : part} ${term}`;
        if (!columns.has(key)) columns.set(key, { term, members: [] });
        columns.get(key)!.members.push({ part, position: position++ });
      }
  });
  return [...columns.values()];
}

/** Fits the stacked rows. Also gives, by part, the stratum of the fit for each of its own strata, which is -1 if it has no rows. */
function fitStack(
  parts: readonly Part[],
  columns: readonly StackColumn[],
  names: readonly string[],
  {
    ties = "efron",
    robust = true,
    cluster,
    maxIterations,
    tolerance,
    conventions,
    mergeTimes,
  }: MultiStateCoxOptions,
): { fit: CoxRecord; strata: number[][] } {
  const count = sum(parts.map(({ rows }) => rows.length));
  checkMatrixSize(count, columns.length, "The matrix of all the transitions");
  const stacked = <Cell>(cells: (part: Part, k: number) => (row: number) => Cell): Cell[] =>
    parts.flatMap((part, k) => part.rows.map(cells(part, k)));
  let next = 0;
  const strata = parts.map(({ sample, rows }) => {
    const used = new Set(rows.map((i) => sample.data.strata?.[i] ?? 0));
    return (sample.strata?.levels ?? [""]).map((_, code) => (used.has(code) ? next++ : -1));
  });
  const matrices = parts.map(({ terms, sample }) => new Design(terms).matrix(sample.frame));
  const predictors = columns.map(({ members }) =>
    stacked((_, k) => {
      const member = members.find(({ part }) => part === k);
      const values = member && column(matrices[k], member.position);
      return (i) => (values ? values[i] : 0);
    }),
  );
  const { entry, weights } = parts[0].sample.data;
  const patients = stacked(
    ({ sample }) =>
      (i) =>
        String(sample.patientIds?.[i] ?? `row ${sample.tableRows[i]}`),
  );
  const table = tableFromColumns([
    ["id", patients],
    [
      "cluster",
      cluster === undefined
        ? patients
        : stacked(
            ({ sample }) =>
              (i) =>
                sample.frame.column(cluster).values[i],
          ),
    ],
    [
      "start",
      stacked(
        ({ sample }) =>
          (i) =>
            sample.data.entry?.[i] ?? 0,
      ),
    ],
    [
      "stop",
      stacked(
        ({ sample }) =>
          (i) =>
            sample.data.time[i],
      ),
    ],
    [
      "event",
      stacked(
        ({ sample, to }) =>
          (i) =>
            Number(sample.data.to[i] === to),
      ),
    ],
    [
      "weight",
      stacked(
        ({ sample }) =>
          (i) =>
            sample.data.weights?.[i] ?? 1,
      ),
    ],
    [
      "stratum",
      stacked(
        ({ sample }, k) =>
          (i) =>
            strata[k][sample.data.strata?.[i] ?? 0],
      ),
    ],
    [
      "known",
      stacked(({ sample }) => {
        const offset = offsetOf(sample.frame, sample.formula.offsets);
        return (i) => offset?.[i] ?? 0;
      }),
    ],
    ...names.map((name, j) => [name, predictors[j]] as const),
  ]);
  const terms = [...names.map(nameInFormula), "strata(stratum)", "offset(known)"];
  const { record } = coxph(table, `Surv(${entry ? "start, " : ""}stop, event) ~ ${terms.join(" + ")}`, {
    ties,
    robust,
    cluster: robust ? "cluster" : undefined,
    weights: weights && "weight",
    maxIterations,
    tolerance,
    conventions,
    mergeTimes,
  });
  return { fit: record, strata };
}

/**
 * Fits a Cox model to each transition between states. The rows and the options for states are those of `aalenJohansen`. Each transition
 * has its own baseline hazard and, unless they are `shared`, its own coefficients. Time runs on from the start of follow-up in every state.
 *
 * @example
 * multiStateCox(stays, "Surv(start, dtime, state) ~ age + nodes", { initial: "well", shared: { age: ["-> dead"] } });
 */
export function multiStateCox(table: Table, formula: string, options?: MultiStateCoxOptions): MultiStateCox {
  const settings = checkOptions("multiStateCox", options, rules);
  if (settings.cluster !== undefined && settings.robust === false)
    throw new SurvlabError(
      "A cluster serves only the robust variance. Leave out either it or robust: false.",
    );
  const { main, parts } = readParts(table, formula, settings);
  const { states } = main;
  const columns = stackColumns(parts, states, settings.shared);
  const origins = columns.map(({ term, members }) => ({
    transition:
      members.length === parts.length && parts.length > 1
        ? "all"
        : members.map(({ part }) => parts[part].name).join(", "),
    term,
  }));
  const names = origins.map(({ transition, term }) => `${transition}: ${term}`.replaceAll("`", "'"));
  const { fit, strata } = fitStack(parts, columns, names, settings);

  const none = { time: new Float64Array(), sums: [new Float64Array()] };
  const transitions = parts.map(({ from, to, events, terms, sample }, k) => {
    const beta = new Float64Array(sum(terms.map((term) => term.names.length)));
    columns.forEach(({ members }, j) => {
      for (const { part, position } of members) if (part === k) beta[position] = fit.beta[j];
    });
    const baseline = strata[k].map((code) => fit.baseline[code] ?? none);
    return {
      from,
      to,
      events,
      terms,
      beta,
      baseline,
      offsets: sample.formula.offsets,
      strata: sample.strata,
    };
  });
  const samples = [...new Set(parts.map(({ sample }) => sample))];
  // The rows that the model reports are those of the formula that leaves out fewest.
  const widest = samples.reduce((a, b) => (b.frame.count > a.frame.count ? b : a));
  const read = [...new Set(samples.flatMap((sample) => sample.formula.columns))];
  const { from, to, ...outcome } = widest.data;
  const droppedRows = new Map(
    samples.flatMap(({ dropped }) => dropped.map((own) => [JSON.stringify(own), own] as const)),
  );
  const record: MultiStateRecord = {
    family: "multiStateCox",
    method: "multiStateCox",
    label: "Multi-state Cox model",
    options: structuredClone(settings),
    states,
    shares: startingShares(widest.data, states.length).shares,
    byStratum: main.strata && {
      strata: main.strata,
      shares: rowsByStratum(main.data).map(
        (rows) => startingShares(stateRows(main.data, rows), states.length).shares,
      ),
    },
    transitions,
    origin: sum(fit.beta.map((coef, j) => coef * fit.means[j])) + fit.meanOffset,
    origins,
    coefficients: fit.coefficients.map((row, j) => {
      const isCurve = parts[columns[j].members[0].part].terms.some(
        ({ smooth, names: own }) => smooth && own.includes(columns[j].term),
      );
      return isCurve
        ? { term: names[j], coef: row.coef, se: row.se, robustSe: row.robustSe }
        : { ...row, term: names[j] };
    }),
    variance: reportedVariance(fit),
    modelVariance: fit.variance,
    rows: widest.frame.count,
    events: fit.events,
    logLik: fit.logLik,
    aic: fit.aic,
    cIndex: NaN,
    converged: fit.converged,
    // In the stack a patient is in several strata at once, which is no dependence that the user could mend.
    warnings: fit.warnings.filter((warning) => !warning.includes("Add cluster(")),
    notes: fit.robustVariance
      ? [`Intervals and tests use the robust variance, by ${settings.cluster ?? "patient"}.`]
      : [],
    dropped: [...droppedRows.values(), ...fit.dropped],
    training: {
      ...sampleRowsOf({ ...widest, data: outcome, formula: { ...widest.formula, columns: read } }),
      lp: outcome.time.map(() => NaN),
    },
  };
  return new MultiStateCox(
    withRowFacts(record, () => joinRemarks(...samples.map((own) => own.remarks())), settings.weights),
  );
}
