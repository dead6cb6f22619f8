import { messageOf, SurvlabError } from "./errors.ts";

/** How deep lists and objects may nest, in any file. */
export const MAX_DEPTH = 200;

const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/g;

/** `JSON.parse` that refuses over-deep nesting first. Errors say what is wrong, and leave naming the file to the caller. */
export function parseJson(text: string): unknown {
  for (let k = 0, depth = 0; k < text.length; k++) {
    const character = text[k];
    if (character === '"') for (k++; k < text.length && text[k] !== '"'; k++) k += Number(text[k] === "\\");
    else if (character === "]" || character === "}") depth--;
    else if ((character === "[" || character === "{") && ++depth > MAX_DEPTH) {
      throw new SurvlabError(`its lists and objects nest more than ${MAX_DEPTH} deep`);
    }
  }
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new SurvlabError(`it is not valid JSON, or it is cut short (${messageOf(error)})`);
  }
}

const KEY_MARK = "\u0001";

/** JavaScript moves keys such as "840" to the front of an object. This marks them, so that they keep their place. */
export function markNumericKeys(text: string): string {
  if (!/"\d+"\s*:/.test(text)) return text;
  return text.replace(STRING, (token, at: number) =>
    /^"\d+"$/.test(token) && /^\s*:/.test(text.slice(at + token.length, at + token.length + 80))
      ? `"\\u0001${token.slice(1)}`
      : token,
  );
}

export function unmarkKey(key: string): string {
  return key.startsWith(KEY_MARK) && /^\d+$/.test(key.slice(1)) ? key.slice(1) : key;
}
