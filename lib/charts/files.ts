// A drawn chart as a file of a given size.
import { SurvlabError } from "../base/errors.ts";
import { loaded } from "../base/host.ts";
import { checkOptions, is, type Rules } from "../base/options.ts";
import { formatCount } from "../base/text.ts";
import { encodeTiff, pngWithDpi } from "./image-files.ts";
import { rasterize, renderPng, svgSize } from "./render.ts";

export interface ImageOptions {
  /** The printed width in millimetres, such as 85 for one column. Default: the chart's own, at 96 pixels to the inch. */
  width?: number;
  /** Pixels to the inch of a PNG or TIFF, which the file records. Default 300 for a TIFF, or with a `width`. */
  dpi?: number;
  /** Pixels of the image for each pixel of the chart, in place of `width` and `dpi`. Default 2 for a PNG. */
  scale?: number;
}

const imageRules: Rules<ImageOptions> = {
  width: is.number({ min: 20, max: 2000 }),
  dpi: is.number({ min: 30, max: 2400 }),
  scale: is.number({ above: 0, max: 16 }),
};

const MM_IN_INCH = 25.4;
const CHART_DPI = 96;
const PRINT_DPI = 300;
const MOST_PIXELS = 250e6;

export function checkImageOptions(caller: string, given: ImageOptions | undefined): ImageOptions {
  const options = checkOptions(caller, given, imageRules);
  if (options.scale !== undefined && (options.width ?? options.dpi) !== undefined)
    throw new SurvlabError(
      `${caller} takes either scale, or width and dpi, since each sets the number of pixels.`,
    );
  return options;
}

function printedInches(svg: string, options: ImageOptions): { width: number; height: number } {
  const own = svgSize(svg);
  const width = options.width === undefined ? own.width / CHART_DPI : options.width / MM_IN_INCH;
  return { width, height: (width * own.height) / own.width };
}

function resolution(svg: string, options: ImageOptions): { dpi: number; pixelsAcross: number } {
  const dpi = options.dpi ?? (options.scale ? options.scale * CHART_DPI : PRINT_DPI);
  const { width, height } = printedInches(svg, options);
  const pixels = Math.round(width * height * dpi ** 2);
  if (pixels > MOST_PIXELS)
    throw new SurvlabError(
      `The image would have ${formatCount(pixels)} pixels, and the limit is ${formatCount(MOST_PIXELS)}. Lower its width or dpi, or save it as PDF.`,
    );
  return { dpi, pixelsAcross: Math.round(width * dpi) };
}

export async function pngFile(svg: string, options: ImageOptions): Promise<Uint8Array> {
  if ((options.width ?? options.dpi) === undefined) return renderPng(svg, options.scale ?? 2);
  const { dpi, pixelsAcross } = resolution(svg, options);
  return pngWithDpi((await rasterize(svg, { fitTo: { mode: "width", value: pixelsAcross } })).asPng(), dpi);
}

async function tiffFile(svg: string, options: ImageOptions): Promise<Uint8Array> {
  const { dpi, pixelsAcross } = resolution(svg, options);
  return encodeTiff(
    await rasterize(svg, { fitTo: { mode: "width", value: pixelsAcross }, background: "white" }),
    dpi,
  );
}

async function pdfFile(svg: string, options: ImageOptions, title: string): Promise<Uint8Array> {
  const { svgAsPdf } = await loaded(import("../frame/typeset/pdf/canvas.ts"));
  const { width, height } = printedInches(svg, options);
  return svgAsPdf(svg, title, 72 * width, 72 * height);
}

function svgFile(svg: string, options: ImageOptions): string {
  if (options.width === undefined) return svg;
  const height = Number((MM_IN_INCH * printedInches(svg, options).height).toFixed(2));
  return svg.replace(/ width="[\d.]+" height="[\d.]+"/, ` width="${options.width}mm" height="${height}mm"`);
}

type ImageWriter = (svg: string, options: ImageOptions, title: string) => string | Promise<Uint8Array>;

export const IMAGE_FORMATS = new Map<string, ImageWriter>([
  [".pdf", pdfFile],
  [".svg", svgFile],
  [".png", pngFile],
  [".tiff", tiffFile],
  [".tif", tiffFile],
]);
