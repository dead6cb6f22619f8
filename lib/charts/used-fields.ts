// Which columns a Vega-Lite spec reads, so that no other leaves with the chart.
import { isRecord } from "../base/options.ts";
import type { Spec } from "./chart.ts";

/** The keys whose value is the name of a field, or a list of them. */
const FIELD_KEYS = new Set([
  ...["field", "fields", "groupby", "key", "on", "argmin", "argmax", "repeat"],
  ...["density", "extent", "flatten", "fold", "impute", "loess", "lookup"],
  ...["pivot", "quantile", "regression", "stack"],
]);

const EXPRESSION_KEYS = new Set(["calculate", "filter", "test", "expr", "signal", "update", "on"]);

const GEOJSON_FIELDS = ["type", "geometry", "geometries", "coordinates", "features"];

const QUOTED = String.raw`'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"`;
const NAME = String.raw`[\p{ID_Continue}$]+`;
/** One step into a value: `.name`, `["name"]`, `[0]` or `[parameter]`. */
const STEP = String.raw`\s*(?:\.\s*(${NAME})|\[\s*(?:(${QUOTED})|(${NAME}))\s*\])`;
/** A string literal, which is passed over, or `datum` with its steps. */
const ROW_ACCESS = new RegExp(String.raw`${QUOTED}|\bdatum\b(?:${STEP})*`, "gu");

const textsIn = (value: unknown): string[] => [value].flat().filter((item) => typeof item === "string");

export const unescapeField = (field: string): string => field.replace(/\\(.)/g, "$1");

/** Calls `visit` with each object of a spec, its data aside. */
export function visitParts(part: unknown, visit: (part: Spec) => void): void {
  if (Array.isArray(part)) return part.forEach((item) => visitParts(item, visit));
  if (!isRecord(part)) return;
  visit(part);
  for (const [key, value] of Object.entries(part))
    if (key !== "data" && key !== "datasets") visitParts(value, visit);
}

/** A field may be a column's whole name, or a path such as `oldest.age` into a row that a transform has nested. */
function namesInField(field: string): string[] {
  const steps = field.match(new RegExp(String.raw`(?<=\[)(?:${QUOTED})(?=\])|(?:[^.[\]\\]|\\.)+`, "g")) ?? [];
  return [field, ...[field, ...steps].map((step) => unescapeField(step.replace(/^(["'])(.*)\1$/, "$2")))];
}

function unquote(literal: string): string {
  try {
    return JSON.parse(literal) as string;
  } catch {
    return unescapeField(literal.slice(1, -1));
  }
}

/** The columns that an expression reads, or undefined where it may read any. `choices` has the options of each menu. */
function namesInExpression(expression: string, choices: Map<unknown, unknown[]>): string[] | undefined {
  const names: string[] = [];
  for (const [access] of expression.matchAll(ROW_ACCESS)) {
    if (!access.startsWith("datum")) continue;
    if (access === "datum") return undefined;
    const steps = [...access.matchAll(new RegExp(STEP, "gu"))];
    for (const [k, [, dotted, quoted, variable]] of steps.entries()) {
      if (dotted) names.push(dotted);
      else if (quoted) names.push(unquote(quoted));
      else if (/^\d+$/.test(variable)) names.push(variable);
      else if (choices.has(variable)) names.push(...choices.get(variable)!.map(String));
      else if (k === 0) return undefined;
    }
  }
  return names;
}

/** The names of the columns that a spec reads, or undefined where it shows whole rows or computes a column's name. */
export function usedFields(spec: Spec): Set<string> | undefined {
  const fields: string[] = [];
  const expressions: string[] = [];
  const choices = new Map<unknown, unknown[]>();
  let showsRows = false;
  visitParts(spec, (part) => {
    for (const [key, value] of Object.entries(part)) {
      if (FIELD_KEYS.has(key)) fields.push(...textsIn(value));
      if (EXPRESSION_KEYS.has(key)) expressions.push(...textsIn(value));
    }
    const { bind, repeat, value } = part;
    if (isRecord(repeat)) fields.push(...Object.values(repeat).flatMap(textsIn));
    if ("pivot" in part) fields.push(...textsIn(value));
    // A selection's first value may be all that names its fields.
    if ("select" in part) fields.push(...[value].flat().filter(isRecord).flatMap(Object.keys));
    else if (isRecord(bind) && Array.isArray(bind.options)) choices.set(part.name, [value, ...bind.options]);
    if (part.mark === "geoshape" || part.type === "geoshape") fields.push(...GEOJSON_FIELDS);
    if (part.content === "data") showsRows = true;
  });
  const read = expressions.map((expression) => namesInExpression(expression, choices));
  if (showsRows || read.includes(undefined)) return undefined;
  return new Set([...fields.flatMap(namesInField), ...read.flatMap((names) => names!)]);
}
