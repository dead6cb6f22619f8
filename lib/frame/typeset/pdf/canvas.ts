// A PDF file being drawn: text in embedded fonts, rules and SVG. Lengths are in points, from the top left corner.
import { buffer } from "node:stream/consumers";
import drawSvg from "@pdfmake/svg-to-pdfkit";
import PDFDocument from "pdfkit";
import { escapeHtml, quoteList } from "../../../base/text.ts";
import { fontRuns, systemFace, textFace, widthIn, type Face, type FontRun } from "../fonts.ts";
import { parseMarkup, textContent } from "../markup.ts";
import { printable } from "../printable.ts";

const BUNDLED_FAMILY = /^(arimo|arial|helvetica|liberation sans|sans-serif)$/;

const INSTALLED_FOR_SERIF = ["times new roman", "liberation serif", "tinos", "dejavu serif"];

/** The first of a CSS list of families that is bundled or installed. */
function faceOfFamilies(list: string, bold: boolean, italic: boolean): Face {
  const families = list.split(",").map((name) =>
    name
      .replace(/["']|&quot;/g, "")
      .trim()
      .toLowerCase(),
  );
  for (const family of families.flatMap((name) => (name === "serif" ? INSTALLED_FOR_SERIF : name))) {
    if (BUNDLED_FAMILY.test(family)) break;
    if (/^(monospace|courier)/.test(family)) return textFace({ bold, italic, code: true });
    const installed = systemFace(
      ({ familyName, subfamilyName }) =>
        String(familyName).toLowerCase() === family &&
        /bold/i.test(String(subfamilyName)) === bold &&
        /italic|oblique/i.test(String(subfamilyName)) === italic,
    );
    if (installed) return installed;
  }
  return textFace({ bold, italic });
}

export class Canvas {
  readonly pdf: PDFKit.PDFDocument;
  private readonly fontNames = new Map<Face, string>();
  private readonly familyFonts = new Map<string, string>();
  private readonly missing = new Set<string>();

  constructor(title: string) {
    // A fixed date, so that two runs give the same bytes.
    const info = { Title: printable(title), Creator: "survlab", CreationDate: new Date(0) };
    this.pdf = new PDFDocument({ autoFirstPage: false, font: "", info });
    // The date has seeded the file's id, and is not itself written.
    Object.defineProperty(this.pdf.info, "CreationDate", { enumerable: false });
  }

  addPage(width: number, height: number): void {
    this.pdf.addPage({ size: [width, height], margin: 0 });
  }

  private fontName(face: Face): string {
    if (!this.fontNames.has(face)) {
      this.fontNames.set(face, `face-${this.fontNames.size}`);
      this.pdf.registerFont(this.fontNames.get(face)!, face.file, face.member);
    }
    return this.fontNames.get(face)!;
  }

  private runs(text: string, face: Face): FontRun[] {
    const runs = fontRuns(text, face);
    for (const run of runs) if (run.isMissing) this.missing.add(run.text);
    return runs;
  }

  /** `y` is the baseline. */
  text(text: string, x: number, y: number, face: Face, size: number, color = "000000"): void {
    for (const run of this.runs(text, face)) {
      this.pdf.font(this.fontName(run.face)).fontSize(size).fillColor(`#${color}`);
      // With a list of features, even an empty one, the run is shaped whole, as it was measured.
      this.pdf.text(run.text, x, y, { lineBreak: false, baseline: "alphabetic", features: [] });
      x += size * widthIn(run.text, run.face);
    }
  }

  fill(x: number, y: number, width: number, height: number, color = "000000"): void {
    this.pdf.rect(x, y, width, height).fill(`#${color}`);
  }

  /** An SVG text has one font, so the characters that it lacks get a span in another. */
  private withFallbackFonts(svg: string): string {
    const usual = textFace({});
    return svg.replace(/(?<=<(?:text|tspan)\b[^<>]*>)[^<]*[^\s -~][^<]*/g, (content) => {
      const runs = this.runs(textContent(parseMarkup(content, { isXml: true })), usual);
      const spans = runs.map(({ face, text }) =>
        face === usual
          ? escapeHtml(text)
          : `<tspan font-family="${this.fontName(face)}">${escapeHtml(text)}</tspan>`,
      );
      return spans.join("");
    });
  }

  svg(svg: string, x: number, y: number, width: number, height: number): void {
    const fontCallback = (families: string, bold: boolean, italic: boolean): string => {
      if (/^face-\d+$/.test(families)) return families;
      const key = [families, bold, italic].join();
      if (!this.familyFonts.has(key))
        this.familyFonts.set(key, this.fontName(faceOfFamilies(families, bold, italic)));
      return this.familyFonts.get(key)!;
    };
    // The picture is scaled from its own size, which the converter takes for points.
    const root = /<svg\b[^>]*>/.exec(svg)?.[0] ?? "";
    const own = Number(/\swidth=["']([\d.]+)(?:px)?["']/.exec(root)?.[1] ?? width);
    const prepared = this.withFallbackFonts(svg).replace(/font-weight="[6-9]00"/g, 'font-weight="bold"');
    this.pdf
      .save()
      .translate(x, y)
      .scale(width / own)
      .fillColor("black");
    drawSvg(this.pdf, prepared, 0, 0, {
      width: own,
      height: (height * own) / width,
      assumePt: true,
      fontCallback,
    });
    this.pdf.restore();
  }

  async finish(): Promise<Uint8Array> {
    if (this.missing.size > 0)
      console.warn(
        `Warning: no installed font has the characters of ${quoteList([...this.missing])}, so the PDF shows boxes for them. Install one that does, such as Noto Sans.`,
      );
    const bytes = buffer(this.pdf);
    this.pdf.end();
    return bytes;
  }
}

/** One page that holds a picture and nothing else. */
export function svgAsPdf(svg: string, title: string, width: number, height: number): Promise<Uint8Array> {
  const canvas = new Canvas(title);
  canvas.addPage(width, height);
  canvas.svg(svg, 0, 0, width, height);
  return canvas.finish();
}
