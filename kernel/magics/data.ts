// Magics that make tables, charts and models. Each stands for a call of the library, so its variable is typed.
import { createRequire } from "node:module";
import { messageOf } from "../../lib/base/errors.ts";
import { isRecord } from "../../lib/base/options.ts";
import { Chart, type Spec } from "../../lib/charts/chart.ts";
import { parseTable } from "../../lib/frame/read/read-table.ts";
import { checkTable } from "../../lib/frame/table.ts";
import { methodNames, methodOf } from "../../lib/models/methods.ts";
import {
  completePath,
  declaring,
  LIBRARY,
  literal,
  MagicError,
  pathOf,
  wordsOf,
  type Magic,
} from "./magic.ts";

/** An object written as YAML, of which JSON is a part. `above` is the number of the body's lines that come before it. */
function parseYaml(text: string, above = 0): Record<string, unknown> {
  const { parse } = createRequire(import.meta.url)("yaml") as typeof import("yaml");
  let value: unknown;
  try {
    value = parse(text, { logLevel: "error" }) ?? {};
  } catch (error) {
    const line = (error as { linePos?: { line: number }[] }).linePos?.[0].line ?? 0;
    throw new MagicError(
      `This is neither YAML nor JSON: ${messageOf(error).replace(/ at line \d+[^]*/, "")}.`,
      above + line,
    );
  }
  if (!isRecord(value)) throw new MagicError("Write the options as lines of name: value.", above + 1);
  return value;
}

/** The library checks these options when it runs, and knows R's names for them, so the type checker is kept out of it. */
const optionsCode = (yaml: string, above?: number): string =>
  `JSON.parse(${literal(JSON.stringify(parseYaml(yaml, above)))})`;

function completeOptions(more: string[]): Magic["complete"] {
  return ({ source, line }) => {
    if (/^\s*method:\s*\S*$/.test(line)) return methodNames;
    const method = /^method:\s*["']?([\w.]+)/m.exec(source)?.[1] ?? "";
    const names = [
      "method",
      ...more,
      ...(methodNames.includes(method) ? Object.keys(methodOf("", { method }).rules) : []),
    ];
    return /^\s*\w*$/.test(line) ? names : [];
  };
}

/** A magic NAME X Y whose body is the options of the library's `call`. */
function modelMagic(name: string, call: string, help: string, moreOptions: string[] = []): Magic {
  return {
    name,
    usage: "NAME X Y",
    help,
    complete: completeOptions(moreOptions),
    code({ args, body }) {
      const [variable, X, Y] = wordsOf(args, this, 3);
      return declaring(variable, `await ${LIBRARY}.${call}(${X}, ${Y}, ${optionsCode(body)})`);
    },
  };
}

/** A magic NAME TABLE whose body is a formula and then, after a line of ---, options for the library's `call`. */
function formulaMagic(name: string, call: string, help: string): Magic {
  return {
    name,
    usage: "NAME TABLE",
    help: `${help} Options may follow a line of ---, as YAML.`,
    complete: ({ columns }) => columns(),
    code({ args, body }) {
      const [variable, table] = wordsOf(args, this, 2);
      const [formula, ...options] = body.split(/^---\s*$/m);
      if (formula.trim() === "")
        throw new MagicError(`${name} needs a formula on its next line, such as Surv(time, event) ~ sex.`);
      const [text, above] = [
        literal(formula.trim().replace(/\s*\n\s*/g, " ")),
        formula.split("\n").length - 1,
      ];
      return declaring(
        variable,
        `${LIBRARY}.${call}(${table}, ${text}, ${optionsCode(options.join(""), above)})`,
      );
    },
  };
}

export const dataMagics: Magic[] = [
  {
    name: "%read",
    usage: "NAME FILE [{ OPTIONS }]",
    help: "Reads a file into a table, as readTable does.",
    complete: completePath,
    code({ args }) {
      const [variable, ...rest] = wordsOf(args, this, 2, Infinity);
      const options = rest.length > 1 && rest.at(-1)!.startsWith("{") ? rest.pop() : "{}";
      return declaring(
        variable,
        `await ${LIBRARY}.readTable(${literal(pathOf(rest.join(" ")))}, ${options})`,
      );
    },
  },
  {
    name: "%%csv",
    usage: "NAME",
    help: "Makes a table of the cell's text, which may also be pasted from a spreadsheet.",
    code({ args }, invoke) {
      return declaring(wordsOf(args, this, 1)[0], `(await ${invoke()}) as import("survlab").Table`);
    },
    // The empty first line makes line numbers in errors those of the cell.
    run: ({ body }) => parseTable(`\n${body}`, "the cell"),
  },
  {
    name: "%%vegalite",
    usage: "[TABLE]",
    help: "Draws the Vega-Lite spec in the cell, written as JSON or YAML, with TABLE as its data.",
    complete: ({ columns }) => columns(),
    code({ args, body }, invoke) {
      return `await ${invoke(optionsCode(body), ...wordsOf(args, this, 0, 1))};`;
    },
    run: ({ values }) => {
      const spec = values[0] as Spec;
      if (values.length === 1) return new Chart(spec);
      return new Chart({ ...spec, data: checkTable(values[1], "The data of a chart") });
    },
  },
  modelMagic("%%fit", "fitModel", "Fits a model, as fitModel does, with the cell as its options in YAML."),
  modelMagic(
    "%%tune",
    "tuneModel",
    "Tunes a model, as tuneModel does, with the cell as its options in YAML.",
    ["grid", "runs", "folds", "seed", "metric", "workers"],
  ),
  formulaMagic("%%cox", "coxph", "Fits the Cox model of the cell's formula, as coxph does."),
  formulaMagic(
    "%%km",
    "kaplanMeier",
    "Draws the Kaplan-Meier curves of the cell's formula, as kaplanMeier does.",
  ),
];
