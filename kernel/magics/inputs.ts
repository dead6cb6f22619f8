// Magics about the text of cells.
import { readBytes } from "../../lib/base/files.ts";
import { quote } from "../../lib/base/text.ts";
import { decodeWhole } from "../../lib/frame/read/decode.ts";
import { shownAs } from "../execution/screen.ts";
import { completePath, MagicError, pathOf, wordsOf, type Magic } from "./magic.ts";

/** The first and last cell of a word such as 4, 2-5 or 3-. */
function rangeOf(word: string): [first: number, last: number] {
  const [, first, dash, last] = /^(\d+)(-)?(\d+)?$/.exec(word) ?? [];
  if (!first) throw new MagicError(`%history takes cell numbers such as 4 or 2-5, but got ${quote(word)}.`);
  return [Number(first), dash ? Number(last ?? Infinity) : Number(first)];
}

export const inputMagics: Magic[] = [
  {
    name: "%load",
    usage: "FILE",
    help: "Replaces the cell by the text of a file, for you to edit and run.",
    complete: completePath,
    code({ args }, invoke, { cell }) {
      wordsOf(args, this, 1, Infinity);
      if (cell.source.split("\n").filter((line) => !/^\s*(\/\/.*)?$/.test(line)).length > 1)
        throw new MagicError(
          "%load replaces its cell, so it must be alone in it. %run runs a file among other code.",
        );
      return `await ${invoke()};`;
    },
    async run({ args }, { history }) {
      const text = await decodeWhole(await readBytes(pathOf(args)));
      history.nextInput = `// Loaded from ${args}\n${text.trimEnd()}`;
    },
  },
  {
    name: "%history",
    usage: "[-n] [-l COUNT] [CELLS] [-g TEXT]",
    help: "Shows the cells that have run: those numbered CELLS, such as 2-5, the last COUNT, or those that hold TEXT. -n adds their numbers.",
    run({ args }, { history }) {
      const [, before, text = ""] = /^(.*?)(?:(?:^|\s)-g\s+(.*))?$/s.exec(args)!;
      const words: string[] = before.match(/-l\s*\d+|\S+/g) ?? [];
      const count = Number(words.find((word) => /^-l\s*\d/.test(word))?.slice(2) ?? Infinity);
      const ranges = words.filter((word) => !/^-(n|l\s*\d+)$/.test(word)).map(rangeOf);
      const found = history.entries
        .filter(
          ({ line }) => ranges.length === 0 || ranges.some(([first, last]) => first <= line && line <= last),
        )
        .filter(({ input }) => input.includes(text));
      const cells = found
        .slice(Math.max(found.length - count, 0))
        .map(({ line, input }) => (words.includes("-n") ? `// Cell ${line}\n${input}` : input));
      return shownAs({ "text/plain": cells.join("\n") || "No cells." });
    },
  },
];
