// The parts that the reference's pages share: their addresses, and declarations whose types are links.
import { escapeHtml } from "../../../dist/lib/base/text.js";
import { anchorOf } from "../../../test/manual/links.js";
import { codeBlock } from "../stage.js";
import { entries } from "./api.js";
import { taskOf } from "./tasks.js";

/** Options that so many functions take that a page links to them, and does not list them. */
const SHARED_OPTIONS = {
  ChartOptions: "the options of every chart",
  TimeAxisOptions: "the options of a time axis",
};

export const typesPage = (task) => `/reference/types/${anchorOf(task)}.md`;

/** Functions and classes have separate folders, since `spls` and `Spls` are one file name on some systems. */
export function pageOf(entry) {
  if (entry.kind === "type") return `${typesPage(taskOf(entry))}#${anchorOf(entry.name)}`;
  return `/reference/${entry.kind === "class" ? "classes" : "functions"}/${entry.name}.md`;
}

/** A signature names a type as it is declared, which is not always how it is exported. */
export function typeNamed(name) {
  const found = entries.filter((entry) => entry.kind !== "function" && entry.declaredName === name);
  return found.length === 1 ? found[0] : undefined;
}

export const linkTo = (entry) => `[\`${entry.name}\`](${pageOf(entry)})`;

/** A doc comment as Markdown on one line, in which `<` and `*` are only signs. */
export const prose = (text) =>
  text
    .replace(/\s+/g, " ")
    .replace(/`[^`]*`|[<*{]/g, (found) => (found.length > 1 ? found : `&#${found.charCodeAt(0)};`));

/** Code on one line, with its first name in bold and its types as links. */
export function declarationHtml(declaration, { isNamed = true } = {}) {
  const html = declaration.replace(/"[^"]*"|^--[\w-]+|\w+|[^]/g, (token, at) => {
    const text = escapeHtml(token).replace(/[*_[\]`|{]/g, (sign) => `&#${sign.charCodeAt(0)};`);
    if (at === 0 && isNamed) return `<b>${text}</b>`;
    const type = typeNamed(token === "ColumnTable" ? "Table" : token);
    return type ? `[${type.name}](${pageOf(type)})` : text;
  });
  return `<code class="declaration">${html}</code>`;
}

export const exampleBlocks = ({ examples }) => examples.map((code) => codeBlock(code));

export function memberList(members) {
  if (members.length === 0) return [];
  const items = members.map(({ declaration, documentation }) =>
    [`- ${declarationHtml(declaration)}`, prose(documentation)].filter(Boolean).join("<br>"),
  );
  return ['<div class="members">', items.join("\n"), "</div>"];
}

/** Lists the options, but for those of a shared set that they hold in full. */
export function optionList(options, ownName) {
  const isAmong = (members, { name, owner }) =>
    members.some((member) => member.name === name && member.owner === owner);
  const shared = Object.keys(SHARED_OPTIONS)
    .filter((name) => name !== ownName)
    .map(typeNamed)
    .filter(({ members }) => members.every((member) => options.some(({ name }) => name === member.name)));
  const own = options.filter((option) => !shared.some(({ members }) => isAmong(members, option)));
  const links = shared.map((type) => `[${SHARED_OPTIONS[type.name]}](${pageOf(type)})`);
  return [
    memberList(own),
    links.length > 0 && `It ${own.length ? "also " : ""}takes ${links.join(" and ")}.`,
  ];
}
