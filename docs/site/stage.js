// The folder in which the site's pages are put together, and the cache of what was run for them.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { packageFile } from "../../dist/lib/base/files.js";

export const PAGES = packageFile("docs/site/.work/pages");
const CACHE = packageFile("docs/site/.work/cache");

/** The build leaves a digest of its sources in each of these. */
const BUILD = ["dist/.sources", "dist/.routines"].map((file) => readFileSync(packageFile(file), "utf8"));

const digestOf = (text) => createHash("sha256").update(text).digest("hex");

function write(file, content) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, content);
}

export const clearPages = () => rmSync(PAGES, { recursive: true, force: true });

export const writePage = (path, content) => write(join(PAGES, path), content);

export const codeBlock = (code, language = "ts") => `\`\`\`\`${language}\n${code}\n\`\`\`\``;

/** Joins the parts of a page, and leaves out the empty ones. */
export const paragraphs = (...parts) => parts.flat(Infinity).filter(Boolean).join("\n\n");

/** Stores a picture, and gives its address. */
export function storeImage(content, extension) {
  const path = `/charts/${digestOf(content).slice(0, 16)}.${extension}`;
  writePage(`public${path}`, content);
  return path;
}

export const chartImage = (svg, description) => `![${description}](${storeImage(svg, "svg")})`;

/** What `make` gave for this content and this build of survlab, or else what it gives now. Undefined is not kept. */
export async function cached(name, content, make) {
  const file = join(CACHE, `${name}.json`);
  const key = digestOf(JSON.stringify([BUILD, content]));
  const kept = existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : undefined;
  if (kept?.key === key) return kept.value;
  const value = await make();
  if (value !== undefined) write(file, JSON.stringify({ key, value }));
  return value;
}
