import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { extname, join, resolve } from "node:path";
import { unescape } from "node:querystring";
import MarkdownIt from "markdown-it";
import { withoutPasswords } from "../../lib/base/text.ts";
import { dependencyFolder } from "../versions.ts";
import { LABEL } from "./cell-options.ts";
import { highlighted } from "./highlight.ts";
import { joined, type Cell } from "./notebook.ts";

export interface Heading {
  level: number;
  id: string;
  text: string;
}

const IMAGE_TYPES = new Map(
  Object.entries({
    ".png": "png",
    ".jpg": "jpeg",
    ".jpeg": "jpeg",
    ".gif": "gif",
    ".webp": "webp",
    ".svg": "svg+xml",
  }),
);

const REFERENCE = new RegExp(`^(?:\\[@(${LABEL.source})\\](?![(\\[])|@(${LABEL.source}))`, "u");

/** Renders a report's Markdown, with maths, and collects its headings. Images that are files or attachments are embedded. */
export class Markdown {
  readonly headings: Heading[] = [];
  private readonly parser = new MarkdownIt({ html: true, linkify: true, highlight: highlighted });
  private readonly folder: string;
  /** The id of each heading, by the anchor that Jupyter gives it. */
  private readonly jupyterIds = new Map<string, string>();

  /** Relative images lie in `folder`. `names` gives the words for each label that prose may refer to. */
  constructor(folder: string, names: ReadonlyMap<string, string> = new Map()) {
    this.folder = folder;
    const { default: maths } = createRequire(import.meta.url)("@vscode/markdown-it-katex");
    this.parser.use(maths, { enableBareBlocks: true, throwOnError: false });
    // Only an address with a scheme is a link, since a name such as model.py would pass for a host.
    this.parser.linkify.set({ fuzzyLink: false, fuzzyEmail: false });
    // Jupyter also takes \\(x\\) and \\[x\\] for maths.
    this.parser.inline.ruler.before("escape", "bracketed_maths", (state, silent) => {
      if (!state.src.startsWith("\\\\", state.pos)) return false;
      const found = /^\\\\(?:\((.+?)\\\\\)|\[(.+?)\\\\\])/s.exec(state.src.slice(state.pos, state.posMax));
      if (!found) return false;
      if (!silent)
        state.push(found[1] ? "math_inline" : "math_inline_block", "math", 0).content = found[1] ?? found[2];
      state.pos += found[0].length;
      return true;
    });
    this.parser.inline.ruler.before("link", "reference", (state, silent) => {
      const { src, pos } = state;
      // After a letter, the @ is part of an address.
      if (!"@[".includes(src[pos]) || /[\p{L}\d]/u.test(src[pos - 1] ?? "")) return false;
      const found = REFERENCE.exec(src.slice(pos, state.posMax));
      if (!found) return false;
      if (!silent) state.push("reference", "a", 0).content = found[1] ?? found[2];
      state.pos += found[0].length;
      return true;
    });
    this.parser.renderer.rules.reference = (tokens, k) => {
      const label = tokens[k].content;
      return names.has(label) ? `<a href="#${label}">${names.get(label)}</a>` : `@${label}`;
    };
  }

  get title(): string | undefined {
    return this.headings.find(({ level }) => level === 1)?.text;
  }

  /** The labels that the text refers to. */
  referencesIn(text: string): string[] {
    const inlines = this.parser.parse(text, {}).flatMap(({ children }) => children ?? []);
    return inlines.filter(({ type }) => type === "reference").map(({ content }) => content);
  }

  /** A caption, with no paragraph around it. */
  renderLine(text: string): string {
    return this.parser.renderInline(withoutPasswords(text));
  }

  render(text: string, attachments: Cell["attachments"] = {}): string {
    const tokens = this.parser.parse(text, {});
    tokens.forEach((token, k) => {
      if (token.type !== "heading_open") return;
      const label = (tokens[k + 1].children ?? [])
        .filter(({ type }) => type !== "html_inline")
        .map(({ content }) => content)
        .join("");
      const slug =
        label
          .toLowerCase()
          .replace(/[^\p{L}\d]+/gu, "-")
          .replace(/^-|-$/g, "") || "section";
      let id = slug;
      for (let count = 2; this.headings.some((heading) => heading.id === id); count++)
        id = `${slug}-${count}`;
      token.attrSet("id", id);
      const anchor = label.replaceAll(" ", "-");
      if (!this.jupyterIds.has(anchor)) this.jupyterIds.set(anchor, id);
      this.headings.push({ level: Number(token.tag.slice(1)), id, text: label });
    });
    return this.withImages(this.parser.renderer.render(tokens, this.parser.options, {}), attachments);
  }

  /** The HTML with its local images inside it. Scripts are passed over, since a tag in one is only text. */
  withImages(html: string, attachments: Cell["attachments"] = {}): string {
    return html.replace(
      /<script\b[^]*?<\/script>|(<img\b[^>]*?\ssrc\s*=\s*)("[^"]*"|'[^']*'|[^\s>]+)/gi,
      (whole, tag?: string, source = "") => {
        const image = tag && this.embedded(source.replace(/^["']|["']$/g, ""), attachments);
        return image ? `${tag}"${image}"` : whole;
      },
    );
  }

  /** Points links such as #Second-Part at their headings. It takes the whole page, since a link may lead forward. */
  withHeadingLinks(html: string): string {
    return html.replace(/(?<=<a href="#)[^"]+/g, (anchor) => {
      const text = unescape(this.parser.utils.unescapeAll(anchor));
      return this.jupyterIds.get(text) ?? anchor;
    });
  }

  private embedded(source: string, attachments: NonNullable<Cell["attachments"]>): string | undefined {
    const name = this.parser.normalizeLinkText(this.parser.utils.unescapeAll(source)).replaceAll("%20", " ");
    if (name.startsWith("attachment:")) {
      const [mime, content] = Object.entries(attachments[name.slice("attachment:".length)] ?? {})[0] ?? [];
      return mime && `data:${mime};base64,${joined(content)}`.replace(/[\s"<>]/g, "");
    }
    const [file, type] = [resolve(this.folder, name), IMAGE_TYPES.get(extname(name).toLowerCase())];
    return type && existsSync(file) ? `data:image/${type};base64,${readFileSync(file, "base64")}` : undefined;
  }
}

/** KaTeX's style sheet, with its fonts inside it. */
export function mathsStyle(): string {
  const folder = join(dependencyFolder("katex"), "dist");
  return readFileSync(join(folder, "katex.min.css"), "utf8").replace(
    /src:url\((fonts\/[\w-]+\.woff2)\)[^;}]*/g,
    (_, font: string) => `src:url(data:font/woff2;base64,${readFileSync(join(folder, font), "base64")})`,
  );
}
