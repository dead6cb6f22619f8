#!/usr/bin/env node
import { parseArgs } from "node:util";
import { messageOf, SurvlabError } from "../../lib/base/errors.ts";
import { packageFile, packageVersion } from "../../lib/base/files.ts";
import { didYouMean, quote } from "../../lib/base/text.ts";
import type { Command } from "./command.ts";
import { commands } from "./commands.ts";

class UsageError extends SurvlabError {}

function columns(rows: string[][]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`).join("\n");
}

const callOf = ({ name, operands }: Command): string => [name, ...operands].join(" ");
const flagRows = ({ flags = {} }: Command): string[][] =>
  Object.entries(flags).map(([name, { value, help }]) => [`--${name} ${value ?? ""}`.trim(), help]);

function helpOf(command?: Command): string {
  if (command)
    return [
      `Usage: survlab ${callOf(command)}`,
      `${command.summary}.`,
      command.flags && `Options:\n${columns(flagRows(command))}`,
    ]
      .filter(Boolean)
      .join("\n\n");
  const rows = commands.filter(({ unlisted }) => !unlisted).map((each) => [callOf(each), each.summary]);
  return `survlab: survival analysis in TypeScript notebooks\n\nUsage: survlab COMMAND [OPTIONS]\n\n${columns(rows)}\n\nsurvlab COMMAND --help shows a command's options, and survlab --version the version.\nThe manual starts at ${packageFile("docs", "getting-started.md")}`;
}

async function main([name, ...args]: string[]): Promise<number> {
  const command = commands.find((each) => each.name === (name === "help" ? args[0] : name));
  if (name === "--version" || name === "-v") return (console.log(packageVersion()), 0);
  if (
    name === undefined ||
    name === "help" ||
    [name, ...args].some((arg) => arg === "--help" || arg === "-h")
  )
    return (console.log(helpOf(command)), 0);
  if (!command)
    throw new UsageError(
      `survlab has no command ${quote(name)}.${didYouMean(
        name,
        commands.map((each) => each.name),
      )} See survlab --help.`,
    );

  const { flags = {}, operands } = command;
  const unknown = args
    .map((arg) => /^--([^=]+)/.exec(arg)?.[1])
    .find((flag) => flag !== undefined && !Object.hasOwn(flags, flag));
  if (unknown)
    throw new UsageError(
      `survlab ${name} has no option --${unknown}.${didYouMean(
        `--${unknown}`,
        Object.keys(flags).map((flag) => `--${flag}`),
      )}\n\n${helpOf(command)}`,
    );
  const { values, positionals } = parseArgs({ args, options: flags, allowPositionals: true });
  const required = operands.filter((operand) => !operand.startsWith("[")).length;
  if (positionals.length < required || positionals.length > operands.length)
    throw new UsageError(helpOf(command));
  return command.run(positionals, values);
}

const status = await main(process.argv.slice(2)).catch((error) => {
  const misuse = error instanceof UsageError || String(error?.code).startsWith("ERR_PARSE_ARGS");
  console.error(misuse || error instanceof SurvlabError ? messageOf(error) : error);
  return misuse ? 2 : 1;
});
// A notebook may have left timers or servers behind, so the process is ended, once its output has drained.
process.stderr.write("", () => process.stdout.write("", () => process.exit(status)));
