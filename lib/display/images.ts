import { readFileSync } from "node:fs";
import { messageOf, SurvlabError } from "../base/errors.ts";
import { checkPath } from "../base/files.ts";
import { quote } from "../base/text.ts";
import type { MimeBundle } from "./bundles.ts";

/** How each kind of image begins, read as Latin-1. */
const SIGNATURES = {
  "image/png": /^\x89PNG/,
  "image/jpeg": /^\xff\xd8\xff/,
  "image/gif": /^GIF8/,
  "image/svg+xml": /<svg[\s>]/,
};

function readImage(source: string | URL): Buffer {
  const path = checkPath("display.image", source);
  try {
    return readFileSync(path);
  } catch (error) {
    throw new SurvlabError(`display.image cannot read ${quote(path)}: ${messageOf(error)}`, { cause: error });
  }
}

/** An image, from its file or its bytes. */
export function imageBundle(source: string | URL | Uint8Array): MimeBundle {
  const bytes = source instanceof Uint8Array ? Buffer.from(source) : readImage(source);
  const start = bytes.toString("latin1", 0, 4096);
  const mime = Object.entries(SIGNATURES).find(([, signature]) => signature.test(start))?.[0];
  if (!mime)
    throw new SurvlabError(
      `display.image shows PNG, JPEG, GIF and SVG, and ${quote(source)} is none of them.`,
    );
  return { [mime]: bytes, "text/plain": "Image" };
}

export function svgBundle(svg: string): MimeBundle {
  if (typeof svg !== "string" || !SIGNATURES["image/svg+xml"].test(svg))
    throw new SurvlabError(
      `display.svg needs the text of an SVG image, but got ${quote(svg)}. For a file, use display.image.`,
    );
  // Front ends show it as an image, which draws nothing without the namespace.
  const named = svg.replace(/<svg(?![^>]*\sxmlns=)(?=[\s>])/, '<svg xmlns="http://www.w3.org/2000/svg"');
  return { "image/svg+xml": named, "text/plain": "Image" };
}
