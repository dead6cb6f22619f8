import { isAscii, isUtf8 } from "node:buffer";
import iconv from "iconv-lite";
import { SurvlabError } from "../../../base/errors.ts";
import { quote } from "../../../base/text.ts";

export type Decode = (field: Buffer) => string;

/** A field up to its first zero byte, without the blanks that pad it. */
function unpadded(field: Buffer): Buffer {
  const zero = field.indexOf(0);
  let end = zero < 0 ? field.length : zero;
  while (end > 0 && field[end - 1] === 0x20) end--;
  return field.subarray(0, end);
}

/** Decodes padded fields. With no encoding, a field is UTF-8 if it can be, and otherwise Windows-1252. */
export function fieldDecoder(encoding: string | undefined): Decode {
  if (encoding !== undefined && !iconv.encodingExists(encoding))
    throw new SurvlabError(
      `the encoding ${quote(encoding)} is unknown. Name another with the option encoding`,
    );
  return (field) => {
    const text = unpadded(field);
    if (isAscii(text) || (encoding === undefined && isUtf8(text))) return text.toString();
    return iconv.decode(text, encoding ?? "windows-1252");
  };
}
