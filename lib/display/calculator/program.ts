// What a calculator's page computes, as plain data, and the function that computes it.

export type Value = number | string | boolean;

/** A cubic through four equally spaced `values`, the first at `from` and the last at `to`. */
export interface CubicPiece {
  readonly from: number;
  readonly to: number;
  readonly values: readonly number[];
}

export type Operation =
  | { readonly kind: "constant"; readonly value: Value }
  | { readonly kind: "input"; readonly name: string }
  | { readonly kind: "call"; readonly name: string; readonly of: readonly Operation[] }
  | {
      readonly kind: "levels";
      readonly of: Operation;
      readonly values: readonly (readonly [string, Value])[];
      readonly otherwise?: Value;
    }
  | { readonly kind: "curve"; readonly of: Operation; readonly pieces: readonly CubicPiece[] };

export type Patient = Readonly<Record<string, Value>>;

export interface Program {
  readonly lp: Operation;
  readonly stratum: Operation;
  readonly times: readonly number[];
  /** By stratum, the cumulative hazard at each time where `lp` is 0; null past the follow-up. */
  readonly baselines: readonly (readonly [Value, readonly (number | null)[]])[];
}

/** NaN is missing. The page holds the text of this function, so it may use nothing from outside itself. */
export function compute(operation: Operation, patient: Patient): Value {
  if (operation.kind === "constant") return operation.value;
  if (operation.kind === "input") return patient[operation.name];
  const label = (value: Value): string =>
    typeof value === "boolean" ? String(value).toUpperCase() : String(value);
  if (operation.kind === "levels") {
    const level = label(compute(operation.of, patient));
    return operation.values.find(([own]) => own === level)?.[1] ?? operation.otherwise ?? NaN;
  }
  if (operation.kind === "curve") {
    const x = Number(compute(operation.of, patient));
    const piece = operation.pieces.find(({ from, to }) => x >= from && x <= to);
    if (!piece) return NaN;
    const u = (3 * (x - piece.from)) / (piece.to - piece.from);
    const [a, b, c, d] = piece.values;
    return a + u * (b - a + ((u - 1) / 2) * (c - 2 * b + a + ((u - 2) / 3) * (d - 3 * c + 3 * b - a)));
  }

  const { name } = operation;
  const values = operation.of.map((own) => compute(own, patient));
  const numbers = values.map(Number);
  const [a, b] = numbers;
  if (name === "ifelse") return Number.isNaN(a) ? NaN : values[a ? 1 : 2];
  if (name === "is.na") return Number.isNaN(values[0]);
  if (values.some((value) => Number.isNaN(value))) return NaN;
  const isText = values.some((value) => typeof value === "string");
  const isEqual = (): boolean => (isText ? label(values[0]) === label(values[1]) : a === b);
  const functions: Record<string, () => Value> = {
    "+": () => numbers.reduce((total, value) => total + value, 0),
    "*": () => numbers.reduce((total, value) => total * value, 1),
    "-": () => a - b,
    "/": () => a / b,
    "^": () => a ** b,
    "%%": () => a - b * Math.floor(a / b),
    "%/%": () => Math.floor(a / b),
    "==": isEqual,
    "!=": () => !isEqual(),
    "<": () => a < b,
    "<=": () => a <= b,
    ">": () => a > b,
    ">=": () => a >= b,
    "&": () => a !== 0 && b !== 0,
    "|": () => a !== 0 || b !== 0,
    "!": () => a === 0,
    label: () => values.map(label).join(", "),
    "as.numeric": () => a,
    "as.integer": () => Math.trunc(a),
    ceiling: () => Math.ceil(a),
    paste: () => values.slice(1).join(String(values[0])),
    round() {
      const [unit, power] = [10 ** Math.max(-b, 0), 10 ** Math.max(b, 0)];
      const x = a / unit;
      const below = Math.floor(x * power);
      const [down, up] = [below / power, Math.ceil(x * power) / power];
      return unit * (x - down < up - x || (x - down === up - x && below % 2 === 0) ? down : up);
    },
    pmin: () => Math.min(...numbers),
    pmax: () => Math.max(...numbers),
  };
  // The formulas' other functions have their names in Math.
  return Object.hasOwn(functions, name) ? functions[name]() : (Math[name as "log"]?.(a) ?? NaN);
}

/** The risk by each of the program's times; NaN where there is none. The page holds this function too. */
export function risksOf(program: Program, patient: Patient): number[] {
  const stratum = compute(program.stratum, patient);
  const baseline = program.baselines.find(([own]) => own === stratum)?.[1];
  const lp = Number(compute(program.lp, patient));
  const relative = Number.isFinite(lp) ? Math.exp(lp) : NaN;
  return program.times.map((_, k) => -Math.expm1(-(baseline?.[k] ?? NaN) * relative));
}
