import { startsWith } from "../unpack.ts";

const SAS_DATA_SET = "\0".repeat(12) + "\xc2\xea\x81\x60\xb3\x14\x11\xcf\xbd\x92\x08\0\x09\xc7\x31\x8c";

/** The format of a file from SPSS, Stata or SAS, told by its first bytes. */
export function statisticalFormat(bytes: Buffer): "sav" | "dta" | "xpt" | "sas7bdat" | undefined {
  if (startsWith(bytes, "$FL2") || startsWith(bytes, "$FL3")) return "sav";
  if (startsWith(bytes, "<stata_dta>")) return "dta";
  // An older Stata file has no mark. It starts with its release, its byte order and a 1.
  if (bytes[0] >= 102 && bytes[0] <= 115 && bytes[1] <= 2 && bytes[2] === 1) return "dta";
  if (startsWith(bytes, "HEADER RECORD*******LIB") || startsWith(bytes, "**COMPRESSED**")) return "xpt";
  return startsWith(bytes, SAS_DATA_SET) ? "sas7bdat" : undefined;
}
