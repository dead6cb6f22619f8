// The images of a report, with the sizes at which Word and PDF print them.
import { messageOf, SurvlabError } from "../../lib/base/errors.ts";
import { renderPng } from "../../lib/charts/render.ts";
import { printedSize, TEXT_WIDTH, type Picture } from "../../lib/frame/typeset/document.ts";
import { findElement, parseMarkup } from "../../lib/frame/typeset/markup.ts";

const POINTS_IN_UNIT = new Map(
  Object.entries({ "": 0.75, px: 0.75, pt: 1, in: 72, cm: 72 / 2.54, mm: 72 / 25.4 }),
);
const POINTS_IN_PIXEL = 0.75;
const PRINT_DPI = 300;

export function svgPicture(source: string, description: string): Picture | undefined {
  const opening = /<svg\b[^>]*>/.exec(source)?.[0];
  if (!opening) return undefined;
  const { attribs } = findElement(parseMarkup(opening, { isXml: true }), "svg")!;
  const box = attribs.viewBox
    ?.trim()
    .split(/[\s,]+/)
    .map(Number);
  const points = (length = ""): number =>
    parseFloat(length) * (POINTS_IN_UNIT.get(length.replace(/^[\d.]+/, "")) ?? NaN);
  // Without a size, a browser gives an image 300 by 150 pixels.
  const width = points(attribs.width) || POINTS_IN_PIXEL * (box?.[2] ?? 300);
  const height = points(attribs.height) || (box ? (width * box[3]) / box[2] : POINTS_IN_PIXEL * 150);
  if (!(width > 0 && height > 0)) return undefined;
  const [across, down] = [width, height].map((length) => (length / POINTS_IN_PIXEL).toFixed(2));
  const sized = opening
    .replace(/\s(width|height)\s*=\s*("[^"]*"|'[^']*')/g, "")
    .replace("<svg", `<svg width="${across}" height="${down}"`);
  const svg = source.replace(opening, () => sized);
  const picture: Picture = {
    width,
    height,
    description,
    svg,
    async raster() {
      const scale = (printedSize(picture, TEXT_WIDTH).width / width) * (PRINT_DPI / 96);
      const bytes = await renderPng(svg, scale).catch((cause: unknown) => {
        throw new SurvlabError(`An SVG image of the report cannot be drawn: ${messageOf(cause)}`, { cause });
      });
      return { type: "png", bytes };
    },
  };
  return picture;
}

/** A JPEG gives its size in the segment that starts its frame. */
function jpegSize(bytes: Buffer): [number, number] | undefined {
  for (let at = 2; at + 9 < bytes.length && bytes[at] === 0xff; at += 2 + bytes.readUInt16BE(at + 2))
    if (bytes[at + 1] >= 0xc0 && bytes[at + 1] <= 0xc2)
      return [bytes.readUInt16BE(at + 7), bytes.readUInt16BE(at + 5)];
  return undefined;
}

/** Undefined for anything but SVG, PNG, JPEG and GIF. */
export function pictureOf(bytes: Buffer, description: string): Picture | undefined {
  const start = bytes.length > 24 ? bytes.toString("latin1", 0, 4) : "";
  if (start === "GIF8") {
    // PDF has no GIF, so it is drawn as the one image of an SVG.
    const size = `width="${bytes.readUInt16LE(6)}" height="${bytes.readUInt16LE(8)}"`;
    const image = `<image ${size} href="data:image/gif;base64,${bytes.toString("base64")}"/>`;
    const wrapped = svgPicture(`<svg xmlns="http://www.w3.org/2000/svg" ${size}>${image}</svg>`, description);
    return wrapped && { ...wrapped, svg: undefined };
  }
  const type = start === "\x89PNG" ? "png" : start.startsWith("\xff\xd8\xff") ? "jpeg" : undefined;
  if (!type) return svgPicture(bytes.toString(), description);
  const size = type === "png" ? [bytes.readUInt32BE(16), bytes.readUInt32BE(20)] : jpegSize(bytes);
  if (!size) return undefined;
  const [width, height] = size.map((pixels) => POINTS_IN_PIXEL * pixels);
  return { width, height, description, raster: async () => ({ type, bytes }) };
}
