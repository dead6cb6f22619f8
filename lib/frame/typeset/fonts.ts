// The fonts of a PDF. Arimo and Cousine have the widths of Arial and Courier New, so they also measure text for Word.
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { homedir } from "node:os";
import { basename, join } from "node:path";
import { create, type Font } from "fontkit";
import type { TextStyle } from "./document.ts";

export interface Face {
  file: string;
  /** Its name, where the file holds several. */
  member?: string;
  font: Font;
}

const SYSTEM_FOLDERS = [
  "/usr/share/fonts",
  "/usr/local/share/fonts",
  "/System/Library/Fonts",
  "/Library/Fonts",
  join(process.env.WINDIR ?? "C:\\Windows", "Fonts"),
  ...[".fonts", ".local/share/fonts", "Library/Fonts"].map((folder) => join(homedir(), folder)),
];

const { resolve } = createRequire(import.meta.url);
const bundled = new Map<string, Face>();
const fallbacks = new Map<string, Face | undefined>();
let systemFiles: string[] | undefined;

function facesIn(file: string): Face[] {
  const opened = create(readFileSync(file));
  if (!("fonts" in opened)) return [{ file, font: opened as Font }];
  return (opened.fonts as Font[]).map((font) => ({ file, font, member: String(font.postscriptName) }));
}

function bundledFace(path: string): Face {
  if (!bundled.has(path)) bundled.set(path, facesIn(resolve(path))[0]);
  return bundled.get(path)!;
}

export function textFace({ bold, italic, code }: TextStyle): Face {
  const family = code ? "Cousine" : "Arimo";
  const style = (bold ? "700Bold" : "400Regular") + (italic ? "_Italic" : "");
  return bundledFace(`@expo-google-fonts/${family.toLowerCase()}/${style}/${family}_${style}.ttf`);
}

/** One of KaTeX's fonts, such as "Math-Italic". */
export function mathsFace(name: string): Face {
  return bundledFace(`katex/dist/fonts/KaTeX_${name}.ttf`);
}

/** Plain sans-serif faces come first. Fonts of coloured pictures cannot be embedded. */
function findSystemFiles(): string[] {
  const files = SYSTEM_FOLDERS.flatMap((folder) => {
    try {
      return readdirSync(folder, { recursive: true, encoding: "utf8" }).map((name) => join(folder, name));
    } catch {
      return [];
    }
  });
  const rank = (file: string): number =>
    2 * Number(/bold|italic|oblique|light|thin|black|mono|condensed/i.test(basename(file))) +
    Number(!/sans|gothic|hei|arial/i.test(basename(file)));
  return files
    .filter((file) => /\.(ttf|otf|ttc)$/i.test(file) && !/emoji|lastresort/i.test(file))
    .sort()
    .sort((a, b) => rank(a) - rank(b));
}

/** The first installed face that passes the test. */
export function systemFace(passes: (font: Font) => boolean): Face | undefined {
  for (const file of (systemFiles ??= findSystemFiles())) {
    try {
      const face = facesIn(file).find(({ font }) => passes(font));
      if (face) return face;
    } catch {
      // A font that cannot be read is passed over.
    }
  }
  return undefined;
}

const covers = (font: Font, character: string): boolean =>
  font.hasGlyphForCodePoint(character.codePointAt(0)!);

/** Installed fonts are slow to search, so it is done once for each block of 128 characters that none covers. */
const barrenBlocks = new Set<number>();

function fallbackFace(character: string): Face | undefined {
  if (fallbacks.has(character)) return fallbacks.get(character);
  const block = character.codePointAt(0)! >> 7;
  const known = [textFace({}), mathsFace("Main-Regular"), ...new Set(fallbacks.values())];
  let face = known.find((each) => each && covers(each.font, character));
  if (!face && !barrenBlocks.has(block)) face = systemFace((font) => covers(font, character));
  if (!face) barrenBlocks.add(block);
  fallbacks.set(character, face);
  return face;
}

export interface FontRun {
  face: Face;
  text: string;
  /** Whether no font has these characters. */
  isMissing: boolean;
}

/** The text in runs, each in `wanted` or else in a face that has its characters. */
export function fontRuns(text: string, wanted: Face): FontRun[] {
  const runs: FontRun[] = [];
  for (const character of text) {
    const found = covers(wanted.font, character) ? wanted : fallbackFace(character);
    if (!found && /\p{Default_Ignorable_Code_Point}/u.test(character)) continue;
    const last = runs.at(-1);
    const face = found ?? wanted;
    if (last?.face === face && last.isMissing === !found) last.text += character;
    else runs.push({ face, text: character, isMissing: !found });
  }
  return runs;
}

const widths = new WeakMap<Face, Map<string, number>>();

/** In ems. */
export function widthIn(text: string, wanted: Face): number {
  if (!widths.has(wanted)) widths.set(wanted, new Map());
  const known = widths.get(wanted)!;
  if (!known.has(text)) {
    let width = 0;
    for (const { face, text: part, isMissing } of fontRuns(text, wanted))
      width += isMissing ? [...part].length : face.font.layout(part).advanceWidth / face.font.unitsPerEm;
    known.set(text, width);
  }
  return known.get(text)!;
}
