import type { MimeBundle } from "../../lib/display/bundles.ts";
import type { Help } from "../compiler/checker.ts";
import type { Section } from "../compiler/explain.ts";
import type { Magic } from "../magics/magic.ts";
import { libraryExports } from "./prelude.ts";

export function magicHelp({ name, usage, help }: Magic): MimeBundle {
  const call = `${name} ${usage}`.trim();
  return { "text/plain": `${call}\n\n${help}`, "text/markdown": `\`${call}\`\n\n${help}` };
}

const WIDTH = 100;

/** The task that each folder of lib/ serves, in the order of an analysis. */
const TASKS: Record<string, string> = {
  datasets: "Example data",
  frame: "Read and prepare data",
  models: "Fit and save models",
  tuning: "Tune by cross-validation",
  analysis: "Describe, evaluate and interpret",
  charts: "Draw",
};

/** Breaks `text` between words, and indents every line. */
function wrapped(text: string, indent: string): string {
  const lines = [""];
  for (const word of text.split(/\s+/)) {
    if (lines.at(-1) !== "" && `${indent}${lines.at(-1)}${word}`.length > WIDTH) lines.push("");
    lines[lines.length - 1] += `${word} `;
  }
  return lines.map((line) => indent + line.trimEnd()).join("\n");
}

/** The names that are loaded, in groups by task. */
export function namesByTask(names: readonly string[]): string {
  const folders = new Map(libraryExports().map(({ name, folder }) => [name, folder]));
  const others = "Tables and the notebook";
  const groups = new Map([...Object.values(TASKS), others].map((task) => [task, [] as string[]]));
  for (const name of names) groups.get(TASKS[folders.get(name) ?? ""] ?? others)!.push(name);
  return [...groups].map(([task, members]) => `${task}:\n${wrapped(members.join(", "), "  ")}`).join("\n\n");
}

function plainSection({ title, members }: Section): string {
  const entries = members.flatMap(({ declaration, documentation }) => [
    wrapped(declaration, "    ").slice(2),
    ...(documentation ? [wrapped(documentation, "      ")] : []),
  ]);
  return [wrapped(`${title}:`, ""), ...entries].join("\n");
}

function markdownSection({ title, members }: Section): string {
  const entries = members.map(({ declaration, documentation }) => `- \`${declaration}\` ${documentation}`);
  return [`**${title}**\n`, ...entries].join("\n");
}

export function helpBundle({ signature, documentation, tags, sections }: Help): MimeBundle {
  const parts = (code: (text: string) => string, section: (each: Section) => string): string =>
    [
      code(signature),
      documentation,
      ...tags.map(({ name, text }) => (name === "example" ? `Example:\n${code(text)}` : `@${name} ${text}`)),
      ...sections.map(section),
    ]
      .filter(Boolean)
      .join("\n\n");
  return {
    "text/plain": parts((text) => text, plainSection),
    "text/markdown": parts((text) => `\`\`\`ts\n${text}\n\`\`\``, markdownSection),
  };
}
