import { isUtf8 } from "node:buffer";
import { StringDecoder } from "node:string_decoder";
import { SurvlabError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";

/** A file's text, in pieces that each end at a line's end, with no byte-order mark and every line end as \n. */
export type TextPieces = () => Generator<string>;

const PIECE_BYTES = 2 ** 18;
const MAX_LINE_LENGTH = 2 ** 25;

interface Decoder {
  write(bytes: Buffer): string;
  end(): string | undefined;
}

/** Western text has its accents one at a time, among plain letters. These are the signs of another code page. */
const FOREIGN = [
  // Bytes that Windows-1252 lacks, and runs of accents.
  /[\x81\x8d\x8f\x90\x9d]|[\xc0-\xff]{4}/,
  // Runs of symbols and accents, other than a rule drawn with one symbol.
  /([\xa1-\xff])(?!\1)[\xa1-\xff]{3}|([\x80-\x9f])(?!\2)[\x80-\x9f\xa1-\xff]{4}/,
  // Symbols inside words.
  /[A-Za-z][\x86-\x89\x9f\xa3\xa5\xb3\xb9\xbc\xbe\xbf][a-z]/,
  // UTF-8 among other bytes.
  /[\xc2\xc3][\x80-\xbf]/,
  // A cell that is all characters of two bytes, as in Chinese, Korean and Japanese.
  /(?<=^|[,;\t|"])(?:[\xb0-\xf7][\xa1-\xfe]|[\x88\x89\x8b\x92-\x95\x98][\x40-\x7e\x80-\xfc]){1,20}(?=$|[,;\t|"])/m,
];

/** The likeliest encoding other than those that were just ruled out. */
async function guessEncoding(sample: Buffer): Promise<string> {
  const text = sample.toString("latin1");
  // Mac Roman has its small accented letters where other code pages have capitals and symbols.
  if (/[A-Za-z][\x87-\x89\x8d\x8f\x90\x9f][a-z]/.test(text) && !/[\xb0-\xff]/.test(text)) return "macintosh";
  const { analyse } = await import("chardet");
  const possible = analyse(sample).find(({ name }) => !/^(windows-1252|ISO-8859-1|UTF-.*|ASCII)$/.test(name));
  return possible?.name ?? "windows-1250";
}

async function encodingOf(bytes: Buffer): Promise<string> {
  const head = bytes.toString("latin1", 0, 4);
  if (head === "\xff\xfe\0\0" || head === "\0\0\xfe\xff") return "utf-32";
  if (head.startsWith("\xff\xfe") || head.startsWith("\xfe\xff")) return "utf-16";
  const sample = bytes.subarray(0, 4096);
  if (sample.includes(0)) {
    const zerosAt = (parity: number): number =>
      sample.filter((byte, k) => byte === 0 && k % 2 === parity).length;
    const [even, odd] = [zerosAt(0), zerosAt(1)];
    if (Math.max(even, odd) > sample.length / 4 && Math.min(even, odd) < sample.length / 50)
      return odd > even ? "utf-16le" : "utf-16be";
    throw new SurvlabError(
      `it is neither text (byte ${sample.indexOf(0) + 1} is zero) nor a format that survlab reads`,
    );
  }
  if (isUtf8(bytes)) return "utf8";

  const text = bytes.toString("latin1", 0, 2 ** 24);
  const found = FOREIGN.map((sign) => text.search(sign)).filter((at) => at >= 0);
  if (found.length === 0) return "windows-1252";
  const at = Math.min(...found);
  const guess = await guessEncoding(bytes.subarray(Math.max(at - 500, 0), at + 20_000));
  const line = text.slice(0, at).split(/\r\n?|\n/).length;
  throw new SurvlabError(
    `line ${line} is neither UTF-8 nor Windows-1252 text. Name the file's encoding, perhaps { encoding: ${quote(guess)} }. Common ones are gbk, big5, shift_jis, euc-kr, windows-1250, windows-1251 and macintosh`,
  );
}

async function decoderFor(bytes: Buffer, given?: string): Promise<() => Decoder> {
  const encoding = given ?? (await encodingOf(bytes));
  if (/^utf-?8$/i.test(encoding)) return () => new StringDecoder();
  // Node 20's TextDecoder reads Windows-1252 as Latin-1, which loses the euro sign and curly quotes.
  const { default: iconv } = await import("iconv-lite");
  if (!iconv.encodingExists(encoding)) throw new SurvlabError(`the encoding ${quote(encoding)} is unknown`);
  return () => iconv.getDecoder(encoding);
}

export async function decodeText(bytes: Buffer, encoding?: string): Promise<TextPieces> {
  const makeDecoder = await decoderFor(bytes, encoding);
  return function* () {
    const decoder = makeDecoder();
    const tidy = (text: string): string => (text.includes("\r") ? text.replace(/\r+\n|\r/g, "\n") : text);
    let rest = "";
    for (let start = 0; start < bytes.length; start += PIECE_BYTES) {
      let text = decoder.write(bytes.subarray(start, start + PIECE_BYTES));
      if (start === 0) text = text.replace(/^\ufeff+/, "");
      // A \r at the very end may be half of \r\n, so it does not end a piece.
      const end = text.lastIndexOf("\n") + 1 || text.replace(/\r{1,2}$/, "").lastIndexOf("\r") + 1;
      if (end > 0) yield tidy(rest + text.slice(0, end));
      rest = end > 0 ? text.slice(end) : rest + text;
      if (rest.length > MAX_LINE_LENGTH)
        throw new SurvlabError("it has a line of more than 32 million characters");
    }
    yield tidy(rest + (decoder.end() ?? ""));
  };
}

/** All the text at once, as it is, for formats that have no lines. */
export async function decodeWhole(bytes: Buffer, encoding?: string): Promise<string> {
  if (bytes.length >= 2 ** 29 - 24)
    throw new SurvlabError(
      "it is larger than the 512 MiB that JSON may be. Save it as CSV, Arrow or Parquet",
    );
  const decoder = (await decoderFor(bytes, encoding))();
  return (decoder.write(bytes) + (decoder.end() ?? "")).replace(/^\ufeff/, "");
}
