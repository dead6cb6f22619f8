import { inflateSync } from "node:zlib";
import { strFromU8, unzipSync } from "fflate";
import { DomUtils, parseDocument } from "htmlparser2";

/** A Word file's parts as text, and ways to search its body. */
export function readWord(bytes) {
  const parts = Object.fromEntries(
    Object.entries(unzipSync(bytes)).map(([name, part]) => [name, strFromU8(part)]),
  );
  const xml = parts["word/document.xml"];
  const body = parseDocument(xml, { xmlMode: true });
  const all = (name, within = body) => DomUtils.getElementsByTagName(name, within);
  const text = (element) => DomUtils.textContent(element).replaceAll("\u00a0", " ");
  return {
    parts,
    xml,
    all,
    text: text(body),
    tables: all("w:tbl").map((table) => all("w:tr", table).map((row) => all("w:tc", row).map(text))),
    styled: (style) =>
      all("w:p")
        .filter((paragraph) => all("w:pStyle", paragraph)[0].attribs["w:val"] === style)
        .map(text),
  };
}

/** The pages of a file from PDFKit: the size of each, and its runs of text with their places. */
export function readPdf(bytes) {
  const source = Buffer.from(bytes).toString("latin1");
  const objects = new Map(
    Array.from(source.matchAll(/^(\d+) 0 obj\n([^]*?)\nendobj$/gm), ([, id, body]) => [id, body]),
  );
  const linked = (object, key) => objects.get(new RegExp(`/${key} (\\d+) 0 R`).exec(object)[1]);
  const stream = (object) =>
    inflateSync(Buffer.from(/stream\n([^]*)\nendstream/.exec(object)[1], "latin1")).toString();
  const charactersOf = (font) =>
    Array.from(stream(linked(font, "ToUnicode")).matchAll(/\[(.*)\]/g))
      .flatMap(([, list]) => list.match(/<[^>]*>/g))
      .map((codes) =>
        String.fromCharCode(...(codes.match(/\w{4}/g) ?? []).map((code) => parseInt(code, 16))),
      );
  const ids = /\/Kids \[(.*)\]/.exec(source)[1].match(/\d+(?= 0 R)/g);
  const pages = ids.map((id) => {
    const page = objects.get(id);
    const [width, height] = /MediaBox \[0 0 (\S+) (\S+)\]/.exec(page).slice(1).map(Number);
    const fonts = {};
    const runs = Array.from(stream(linked(page, "Contents")).matchAll(/^BT\n([^]*?)^ET/gm), ([, run]) => {
      const name = /\/(F\d+) \S+ Tf/.exec(run)[1];
      const characters = (fonts[name] ??= charactersOf(linked(linked(page, "Resources"), name)));
      const glyphs = (run.match(/(?<=<)\w+(?=>)/g) ?? []).flatMap((hex) => hex.match(/.{4}/g));
      const text = glyphs.map((glyph) => characters[parseInt(glyph, 16)]).join("");
      const [x, y] = /(\S+) (\S+) Tm/.exec(run).slice(1).map(Number);
      return { text: text.replaceAll("\u00a0", " "), x, y };
    });
    return { width, height, runs, texts: runs.map(({ text }) => text) };
  });
  return { source, pages, texts: pages.flatMap(({ texts }) => texts) };
}
