import { checkValue, is } from "../../base/options.ts";
import { truncate } from "../../base/text.ts";
import type { Table } from "../table.ts";
import { operandsOf, settingsOf } from "./constants.ts";
import { expand } from "./expand.ts";
import { FRAILTY_CALLS, isFrailty, readFrailty, type FrailtyTerm } from "./frailty.ts";
import { withLearnedValues } from "./learned.ts";
import { readResponse, type Response } from "./response.ts";
import { isDot, Scope, type Surroundings } from "./scope.ts";
import { deparse, failAt, labelOf, parseFormula, type CallNode, type Node } from "./syntax.ts";
import { termKinds } from "./terms/kinds.ts";
import { interactionOf, variablePlan } from "./terms/ordinary.ts";
import type { Lesson, Plan, Term } from "./terms/term.ts";

/** A formula whose names have been checked against a table. Its expressions are text that a `Frame` evaluates. */
export interface Formula {
  readonly text: string;
  readonly response?: Response;
  readonly intercept: boolean;
  /** The variables of each term, in R's order. */
  readonly terms: readonly (readonly Node[])[];
  readonly plans: ReadonlyMap<Node, Plan>;
  /** What stands inside strata(). */
  readonly strata: readonly string[];
  readonly offsets: readonly string[];
  readonly cluster?: string;
  readonly frailty?: FrailtyTerm;
  /** As text from which other formulas can be put together: the left side, and the terms that have no coefficient. */
  readonly written: { readonly left?: string; readonly roles: readonly string[] };
  /** Every column that it reads. */
  readonly columns: readonly string[];
  /** Those that "." stands for. */
  readonly implied: readonly string[];
  /** Every expression that it computes. */
  readonly expressions: readonly Node[];
}

const isCall = (node: Node, ...names: string[]): node is CallNode =>
  node.kind === "call" && names.includes(node.name);

/** The names of the functions that make a term. */
const termFunctions = (): string[] => [...termKinds].filter(([, kind]) => kind.plan).map(([name]) => name);

/** Whether a variable is a plain expression of columns. */
export const isPlain = (node: Node): boolean => !isCall(node, ...termFunctions());

/** Reads the formula given to the public function `caller`. */
export function readFormula(
  caller: string,
  text: string,
  table: Table,
  surroundings: Surroundings = {},
): Formula {
  checkValue(caller, "the formula", text, {
    ...is.text,
    expects: 'text, such as "Surv(time, event) ~ age + sex"',
  });
  const parsed = parseFormula(text);
  const left = parsed.left && withLearnedValues(parsed.left, table);
  const right = withLearnedValues(parsed.right, table);
  const scope = new Scope(table, surroundings, [
    "Surv",
    "offset",
    "cluster",
    ...FRAILTY_CALLS,
    ...termFunctions(),
  ]);
  const response = left && readResponse(left, scope);

  const inside = (call: CallNode): string[] => {
    settingsOf(call, {}, [], call.name === "strata" ? Infinity : 1);
    return operandsOf(call).map((operand) => scope.expression(operand));
  };
  // "." stands for the columns that have no other role, so the roles are read first, from the formula without it.
  const named = [...new Set(expand(right, () => ["."]).terms.flat())];
  named.filter((node) => isCall(node, "strata", "cluster")).forEach(inside);
  const frailties = named.filter(isFrailty);
  if (frailties.length > 1)
    failAt(frailties[1], "A formula may have one frailty. Put the other grouping in strata().");
  const frailty = frailties[0] && readFrailty(frailties[0], scope);
  scope.reserveUsed();
  const { terms, intercept, variables } = expand(right, () => {
    const free = scope.freeColumns();
    for (const name of free) scope.implied.add(name);
    return free;
  });

  for (const node of variables) if (node.kind === "name") scope.requireColumn(node.name, node);

  const kept = [...new Set(terms.flat())];
  const calls = (name: string): CallNode[] => kept.filter((node) => isCall(node, name));
  const isRole = (node: Node): boolean => isFrailty(node) || isCall(node, "offset", "cluster");
  const misplaced = terms.find((term) => term.length > 1 && term.some(isRole));
  if (misplaced)
    failAt(misplaced.at(-1)!, "A frailty, offset() and cluster() cannot be part of an interaction.");
  if (calls("cluster").length > 1) failAt(calls("cluster")[1], "A formula may have one cluster().");
  const [strata, offsets, [cluster]] = ["strata", "offset", "cluster"].map((name) => [
    ...new Set(calls(name).flatMap(inside)),
  ]);
  const covariates = kept.filter((node) => !isRole(node));
  const plans = plansOf(covariates, scope);
  const modelled = terms.filter(([first]) => plans.has(first));
  return {
    text,
    response,
    intercept,
    terms: modelled,
    plans,
    strata,
    offsets,
    cluster,
    frailty,
    written: {
      left: left && deparse(left),
      roles: terms
        .filter((term) => term.length === 1 && (isRole(term[0]) || isCall(term[0], "strata")))
        .map(([node]) => (node.kind === "call" ? deparse(node) : `(${deparse(node)})`)),
    },
    columns: [...scope.used],
    implied: [...scope.implied],
    expressions: scope.checked,
  };
}

function plansOf(variables: readonly Node[], scope: Scope): Map<Node, Plan> {
  const names = termFunctions();
  const calls = variables.filter((node) => isCall(node, ...names));
  const brief = calls.map(
    (call) => `${call.name}(${truncate(operandsOf(call).map(labelOf).join(", "), 60)})`,
  );
  const planOf = (node: Node): Plan => {
    if (!isCall(node, ...names)) return variablePlan(scope.expression(node), labelOf(node));
    const label = brief[calls.indexOf(node)];
    return termKinds.get(node.name)!.plan!(
      node,
      scope,
      brief.indexOf(label) === brief.lastIndexOf(label) ? label : labelOf(node),
    );
  };
  // ridge(.) takes what no other term has taken, so it goes last.
  const takesRest = (node: Node): number => Number(node.kind === "call" && operandsOf(node).some(isDot));
  return new Map(
    variables.toSorted((a, b) => takesRest(a) - takesRest(b)).map((node) => [node, planOf(node)]),
  );
}

/** The expressions that a row must have in order to be fitted. */
export function needsOf({ response, plans, strata, offsets, cluster, frailty }: Formula): string[] {
  // A missing end of an interval is an open one.
  const outcome = response?.interval ? [] : [response?.entry, response?.time, response?.event];
  const terms = [...plans].flatMap(([node, { needs }]) => (isCall(node, "strata") ? [] : needs));
  return [...new Set([...outcome, ...terms, ...strata, ...offsets, cluster, frailty?.expression])].filter(
    (need) => need !== undefined,
  );
}

/**
 * The formula's terms, having learned from the fitted rows. As in R, a factor in an interaction drops its first level only
 * if the rest of the interaction is part of an earlier term; without an `intercept`, the first factor keeps all its levels.
 */
export function learnTerms({ terms, plans }: Formula, lesson: Lesson, intercept = true): Term[] {
  let spanned = intercept;
  return terms.flatMap((variables, k) => {
    if (variables.length > 1) {
      const covered = (node: Node): boolean =>
        terms.some(
          (earlier, j) => j < k && variables.every((other) => other === node || earlier.includes(other)),
        );
      return interactionOf(
        variables.map((node) => plans.get(node)!.learn({ ...lesson, everyLevel: !covered(node) })),
      );
    }
    if (isCall(variables[0], "strata")) return [];
    const term = plans.get(variables[0])!.learn({ ...lesson, everyLevel: !spanned });
    spanned ||= term.kind === "factor";
    return term;
  });
}
