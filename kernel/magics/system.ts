// Magics that reach the operating system.
import { existsSync, statSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { resolve } from "node:path";
import { SurvlabError } from "../../lib/base/errors.ts";
import { writeAtomically } from "../../lib/base/files.ts";
import { quote, withoutPasswords } from "../../lib/base/text.ts";
import { shownAs } from "../execution/screen.ts";
import { completePath, literal, pathOf, wordsOf, type Magic } from "./magic.ts";
import { referencesIn, withValues } from "./shell-values.ts";
import { runCommand } from "./shell.ts";

const plain = (text: string): object => shownAs({ "text/plain": text });

/** A notebook's outputs get shared, so a listing leaves these out. */
function masked(name: string, value = ""): string {
  return /key|token|secret|pass|credential|auth|cookie/i.test(name) ? "(hidden)" : withoutPasswords(value);
}

let previousFolder = process.cwd();

export const systemMagics: Magic[] = [
  {
    name: "%cd",
    usage: "[FOLDER]",
    help: "Changes the working folder; - is the one before, and none is your home.",
    barrier: true,
    complete: completePath,
    run({ args }) {
      const folder = args === "-" ? previousFolder : resolve(pathOf(args) || homedir());
      if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
        throw new SurvlabError(`There is no folder ${folder}.`);
      previousFolder = process.cwd();
      process.chdir(folder);
      console.log(process.cwd());
    },
  },
  { name: "%pwd", usage: "", help: "Shows the working folder.", run: () => plain(process.cwd()) },
  {
    name: "%env",
    usage: "[NAME[=VALUE]]",
    help: "Shows or sets an environment variable. Alone, it lists them all, hiding those that look like secrets.",
    complete: () => Object.keys(process.env),
    run({ args }) {
      if (args === "")
        return plain(
          Object.keys(process.env)
            .sort()
            .map((name) => `${name}=${masked(name, process.env[name])}`)
            .join("\n"),
        );
      const [, name, value] = /^([^\s=]*)(?:(?:\s*=\s*|\s+)(.*))?$/s.exec(args)!;
      if (value !== undefined) return void (process.env[name] = value.replace(/^(["'])(.*)\1$/, "$2"));
      if (process.env[name] === undefined)
        throw new SurvlabError(`The environment variable ${quote(name)} is not set.`);
      return plain(process.env[name]);
    },
  },
  {
    name: "%npm",
    usage: "ARGUMENTS",
    help: "Runs npm in the working folder, as in %npm install d3-array.",
    barrier: true,
    run({ args }) {
      wordsOf(args, this, 1, Infinity);
      // Without a package.json here, npm would install into whichever parent folder has one.
      return runCommand("npm", `npm ${existsSync("package.json") ? "" : "--prefix . "}${args}`);
    },
  },
  {
    name: "!",
    usage: "COMMAND",
    help: "Runs a line in the shell. {name} stands for a variable, as text, and NAME = !COMMAND keeps the lines of the output. When its first word is a declared name, as in !done, the line is TypeScript.",
    barrier: true,
    code({ args }, invoke, { isDeclared, target }) {
      const entries = referencesIn(args)
        .filter(({ variable }) => isDeclared(variable))
        .map(({ expression }) => `[${literal(expression)}, ${expression}]`);
      const running = `await ${invoke(`[${entries.join(", ")}]`, String(target !== undefined))}`;
      return target ? `${target} = (${running}) as string[];` : `${running};`;
    },
    async run({ args, values: [entries, keepsOutput] }) {
      const { line, env } = withValues(args, Object.fromEntries(entries as [string, unknown][]));
      if (!keepsOutput) return runCommand("The command", line, { env });
      const pieces: Buffer[] = [];
      await runCommand("The command", line, { env, onOutput: (bytes) => pieces.push(bytes) });
      const lines = Buffer.concat(pieces).toString().split(/\r?\n/);
      return lines.at(-1) === "" ? lines.slice(0, -1) : lines;
    },
  },
  {
    name: "%%bash",
    usage: "",
    help: "Runs the cell in bash, and fails if its last command does.",
    // The empty first line makes bash's line numbers those of the cell.
    run: ({ body }) => runCommand("bash", "bash", { args: ["-c", `\n${body}`] }),
  },
  {
    name: "%%writefile",
    usage: "[-a] FILE",
    help: "Writes the cell to a file; with -a, adds it to the end.",
    async run({ args, body }) {
      const name = args.replace(/^(-a|--append)\s+/, "");
      wordsOf(name, this, 1, Infinity);
      const path = pathOf(name);
      const [exists, append] = [existsSync(path), name !== args];
      const text = Buffer.from(body === "" || body.endsWith("\n") ? body : `${body}\n`);
      await writeAtomically(path, exists && append ? Buffer.concat([await readFile(path), text]) : text);
      console.log(`${!exists ? "Wrote" : append ? "Added to" : "Replaced"} ${path}`);
    },
  },
];
