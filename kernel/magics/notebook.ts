// Magics about the notebook itself.
import { dirname, resolve } from "node:path";
import { inspect } from "node:util";
import { SurvlabError } from "../../lib/base/errors.ts";
import { rFunctionHint } from "../../lib/base/r-hints.ts";
import { didYouMean, plural, quote, truncate } from "../../lib/base/text.ts";
import { Result } from "../../lib/frame/result.ts";
import { isTable, tableFromRows } from "../../lib/frame/table.ts";
import { namesDeclaredIn } from "../compiler/syntax.ts";
import type { TypeCheck } from "../execution/evaluator.ts";
import { helpBundle, magicHelp, namesByTask } from "../execution/help.ts";
import { shownAs } from "../execution/screen.ts";
import { readNotebook } from "../report/notebook-file.ts";
import { versions } from "../versions.ts";
import { completePath, MagicError, pathOf, wordsOf, type Magic } from "./magic.ts";

const MODES: TypeCheck[] = ["off", "warn", "error"];

function summaryOf(value: unknown): { type: string; value: string } {
  if (isTable(value))
    return {
      type: "Table",
      value: `${plural(value.numRows(), "row")} × ${plural(value.numCols(), "column")}`,
    };
  const type =
    typeof value === "object" && value !== null
      ? (Object.getPrototypeOf(value)?.constructor?.name ?? "Object")
      : typeof value;
  return {
    type,
    value:
      value instanceof Result
        ? value.describe().title
        : truncate(inspect(value, { depth: 0, breakLength: Infinity, maxArrayLength: 5 }), 60),
  };
}

function listing(magics: readonly Magic[]): Record<string, string> {
  const rows = magics.map(({ name, usage, help }) => [
    `${name}${name === "!" ? "" : " "}${usage}`.trim(),
    help.split(/(?<=\.) /)[0],
  ]);
  const width = Math.max(...rows.map(([call]) => call.length));
  return { "text/plain": rows.map(([call, help]) => `${call.padEnd(width)}  ${help}`).join("\n") };
}

/** The files that are being run, to catch one that runs itself. */
const filesRunning = new Set<string>();

export const notebookMagics = (all: () => readonly Magic[]): Magic[] => [
  {
    name: "%help",
    usage: "[NAME]",
    help: "Explains a function, a variable or a magic; NAME? does the same. Alone, it lists what is loaded.",
    run({ args }, { evaluator }) {
      const prelude = evaluator.preludeNames.filter((name) => !name.startsWith("__"));
      if (args === "") {
        const text = `Cells are TypeScript, and show their last value. For help on a name, run name? or press Shift-Tab.\n\n${namesByTask(prelude)}\n\nMagics:\n`;
        return shownAs({ "text/plain": text + listing(all())["text/plain"] });
      }
      const help = args.startsWith("%") ? undefined : evaluator.inspect(args, args.length);
      const magic = [args, `%${args}`, `%%${args}`]
        .map((name) => all().find((each) => each.name === name))
        .find(Boolean);
      if (help || magic) return shownAs(help ? helpBundle(help) : magicHelp(magic!));
      throw new SurvlabError(
        `There is no help on ${quote(args)}.${rFunctionHint(args) || didYouMean(args, [...prelude, ...evaluator.ownNames, ...all().map(({ name }) => name)])}`,
      );
    },
  },
  { name: "%lsmagic", usage: "", help: "Lists the magics.", run: () => shownAs(listing(all())) },
  {
    name: "%who",
    usage: "",
    help: "Lists your variables.",
    run(_, { evaluator }) {
      const declared = namesDeclaredIn(evaluator.checker.declarations);
      const rows = [...evaluator.ownNames]
        .filter((name) => declared.has(name))
        .map((name) => ({ name, ...summaryOf(evaluator.scope.get(name)) }));
      return rows.length > 0
        ? tableFromRows(rows, ["name", "type", "value"])
        : shownAs({ "text/plain": "No variables." });
    },
  },
  {
    name: "%reset",
    usage: "",
    help: "Forgets your variables and types.",
    barrier: true,
    run: (_, { evaluator }) => evaluator.reset(),
  },
  {
    name: "%run",
    usage: "FILE",
    help: "Runs a script or a notebook here, so that its variables become yours.",
    barrier: true,
    complete: completePath,
    async run({ args }, context) {
      wordsOf(args, this, 1, Infinity);
      const path = pathOf(args);
      const full = resolve(path);
      if (filesRunning.has(full)) throw new SurvlabError(`${path} runs itself, which would never end.`);
      const cells = (await readNotebook(path)).cells
        .map((cell, k) => ({ ...cell, k }))
        .filter(({ cell_type }) => cell_type === "code");
      filesRunning.add(full);
      // Also when the cell is interrupted, which no finally block would see.
      context.whenCellEnds(() => filesRunning.delete(full));
      let value: unknown;
      for (const { source, k, firstLine } of cells) {
        const cell =
          firstLine === undefined
            ? { label: `${path}, cell ${k + 1}`, source }
            : { label: path, source: "\n".repeat(firstLine - 1) + source };
        value = await context.runCell(cell, dirname(full));
      }
      filesRunning.delete(full);
      return value;
    },
  },
  {
    name: "%typecheck",
    usage: "[off|warn|error]",
    help: "Sets what a type error does: nothing, a warning, or stop the cell (the default). Alone, it shows the setting.",
    barrier: true,
    complete: () => MODES,
    run({ args }, { evaluator }) {
      if (args === "") return shownAs({ "text/plain": evaluator.typeCheck });
      if (!MODES.includes(args as TypeCheck))
        throw new MagicError(`%typecheck takes off, warn or error, but got ${quote(args)}.`);
      evaluator.typeCheck = args as TypeCheck;
      return undefined;
    },
  },
  {
    name: "%versions",
    usage: "",
    help: "Shows the versions of survlab and of what it runs on.",
    run: () =>
      tableFromRows(
        Object.entries(versions()).map(([name, version]) => ({ name, version })),
        ["name", "version"],
      ),
  },
  {
    name: "%%html",
    usage: "",
    help: "Shows the cell as HTML.",
    run: ({ body }) => shownAs({ "text/html": body, "text/plain": body }),
  },
  {
    name: "%%markdown",
    usage: "",
    help: "Shows the cell as Markdown.",
    run: ({ body }) => shownAs({ "text/markdown": body, "text/plain": body }),
  },
];
