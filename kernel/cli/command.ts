import type { ParseArgsConfig } from "node:util";

export type Flags = Record<string, string | boolean | (string | boolean)[] | undefined>;

export interface Command {
  name: string;
  /** Its arguments, as the help shows them; those in brackets are optional. */
  operands: string[];
  summary: string;
  flags?: Record<string, NonNullable<ParseArgsConfig["options"]>[string] & { value?: string; help: string }>;
  /** Started by another program, and so left out of the help. */
  unlisted?: boolean;
  /** Gives the exit status. Each imports what it needs itself, so that no command waits for another's modules. */
  run(operands: string[], flags: Flags): Promise<number>;
}
