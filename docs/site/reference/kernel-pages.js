// The pages of the magics and of the command, from the tables that the kernel itself reads.
import { commands } from "../../../dist/kernel/cli/commands.js";
import { magics } from "../../../dist/kernel/magics/table.js";
import { codeBlock, paragraphs } from "../stage.js";
import { memberList, prose } from "./markup.js";

export function magicsPage() {
  return paragraphs(
    "# Magics",
    "A magic with one `%` takes the rest of its line, and one with `%%` takes the rest of its cell. [The kernel](/docs/kernel.md) explains them.",
    magics.map(({ name, usage, help }) => [
      `## ${name}`,
      codeBlock(`${name} ${usage}`.trim(), "text"),
      help.split("\n\n").map(prose),
    ]),
  );
}

function commandSection({ name, operands, summary, flags = {} }) {
  const rows = Object.entries(flags).map(([flag, { short, value, help }]) => ({
    declaration: [`--${flag}`, short && `or -${short}`, value].filter(Boolean).join(" "),
    documentation: `${help[0].toUpperCase()}${help.slice(1)}.`,
  }));
  const call = ["npx survlab", name, ...operands].join(" ");
  return [`## survlab ${name}`, codeBlock(call, "sh"), `${prose(summary)}.`, memberList(rows)];
}

export function commandPage() {
  return paragraphs(
    "# The survlab command",
    "`npx survlab COMMAND --help` prints the same for one command.",
    commands.filter(({ unlisted }) => !unlisted).map(commandSection),
  );
}
