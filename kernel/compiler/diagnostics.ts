import type TypeScript from "typescript";
import { ts } from "./typescript.ts";

/** A complaint of the compiler. Lines and columns count from 1. */
export interface Diagnostic {
  message: string;
  line: number;
  column?: number;
}

export function diagnosticOf({ file, start = 0, messageText }: TypeScript.Diagnostic): Diagnostic {
  const { line, character } = file?.getLineAndCharacterOfPosition(start) ?? { line: 0, character: 0 };
  return {
    message: ts.flattenDiagnosticMessageText(messageText, "\n"),
    line: line + 1,
    column: character + 1,
  };
}
