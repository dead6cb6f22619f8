// The links and headings of the manual's pages, as GitHub reads them. The tests and the site's builder both use it.
import { readdirSync, readFileSync } from "node:fs";
import MarkdownIt from "markdown-it";
import { packageFile } from "../../dist/lib/base/files.js";

const parser = new MarkdownIt({ html: true });

/** The files of a folder whose names end so, as paths from the project's root. */
export const filesIn = (folder, ending) =>
  readdirSync(packageFile(folder))
    .filter((name) => name.endsWith(ending))
    .map((name) => `${folder}/${name}`);

export const manualPages = () => ["README.md", "CONTRIBUTING.md", "CREDITS.md", ...filesIn("docs", ".md")];

/** The text of a page, or the prose of a notebook. */
export function proseOf(file) {
  const text = readFileSync(packageFile(file), "utf8");
  if (!file.endsWith(".ipynb")) return text;
  return JSON.parse(text)
    .cells.filter((cell) => cell.cell_type === "markdown")
    .map(({ source }) => [source].flat().join(""))
    .join("\n\n");
}

/** The anchor that GitHub gives a heading. */
export const anchorOf = (heading) =>
  heading
    .trim()
    .toLowerCase()
    .replace(/[^\p{L}\p{N}_ -]/gu, "")
    .replaceAll(" ", "-");

/** @returns {{ level: number, text: string, anchor: string }[]} */
export function headingsOf(markdown) {
  const tokens = parser.parse(markdown, {});
  const uses = new Map();
  return tokens.flatMap((token, k) => {
    if (token.type !== "heading_open") return [];
    const text = tokens[k + 1].children.map(({ content }) => content).join("");
    const anchor = anchorOf(text);
    const earlier = uses.get(anchor) ?? 0;
    uses.set(anchor, earlier + 1);
    return { level: Number(token.tag.slice(1)), text, anchor: earlier ? `${anchor}-${earlier}` : anchor };
  });
}

/** The targets of the links and images that stay within the project. */
export function linksOf(markdown) {
  return parser
    .parse(markdown, {})
    .flatMap(({ children }) => children ?? [])
    .flatMap((token) => token.attrGet("href") ?? token.attrGet("src") ?? [])
    .filter((target) => !/^[a-z]+:/.test(target))
    .map(decodeURI);
}

/** The README's list of the manual's pages: a group for each task, with the title, file and topic of each page. */
export function contents() {
  const [, manual] = /^## Manual\n([^]*?)(?=^## |$(?![^]))/m.exec(proseOf("README.md"));
  return manual
    .split(/^### /m)
    .slice(1)
    .map((section) => ({
      task: section.slice(0, section.indexOf("\n")),
      pages: [...section.matchAll(/^- \[(.+?)\]\((.+?)\)(.*)/gm)].map(([, title, file, topic]) => ({
        title,
        file,
        topic,
      })),
    }));
}
