// Quarto's options at the top of a code cell: lines of YAML that start with //|.
import { parse } from "yaml";
import { messageOf, SurvlabError } from "../../lib/base/errors.ts";
import { isRecord } from "../../lib/base/options.ts";
import { didYouMean, quote } from "../../lib/base/text.ts";
import type { Cell } from "./notebook.ts";

const OPTION_LINES = /^\s*(?:\/\/\|.*(?:\r?\n|$))+/;

export const LABEL = /(?:fig|tbl)-[\p{L}\d_]+(?:-[\p{L}\d_]+)*/u;

export interface Captions {
  fig: string[];
  tbl: string[];
}

export interface CellOptions {
  /** Only a label that starts with fig- or tbl- numbers an output. */
  label?: string;
  captions: Captions;
}

export function withoutOptions(source: string): string {
  return source.replace(OPTION_LINES, "");
}

/** Quarto's other options are passed over, unless they look like a slip for one of these. */
export function readOptions({ cell_type, source }: Cell, place: string): CellOptions {
  const refuse = (cause: string): never => {
    throw new SurvlabError(`${place}: ${cause}`);
  };
  const lines = cell_type === "code" ? (OPTION_LINES.exec(source)?.[0] ?? "") : "";
  let options: unknown;
  // A comment that only starts with //| is no option.
  if (!/^\s*\/\/\| ?[\w.-]+:/.test(lines)) return { captions: { fig: [], tbl: [] } };
  try {
    options = parse(lines.replace(/^\s*\/\/\| ?/gm, ""), { schema: "failsafe" });
  } catch (error) {
    const reason = messageOf(error).split(/ at line|\n/)[0];
    refuse(
      `its //| options cannot be read (${reason}). Put a caption in double quotes, or in single ones if it has a backslash.`,
    );
  }
  if (!isRecord(options))
    return refuse("write each //| option as name: value, with a space after the colon.");
  const known = ["label", "fig-cap", "tbl-cap"];
  for (const name of Object.keys(options).filter((each) => !known.includes(each))) {
    const meant = known.find((each) => each === name.replace(/[._]/, "-").replace(/caption$/, "cap"));
    if (meant) refuse(`there is no option ${quote(name)}.${didYouMean(meant, known)}`);
  }
  const texts = (name: string): string[] => {
    const list = [options[name] ?? []].flat();
    return list.every((text) => typeof text === "string")
      ? list
      : refuse(`${name} must be text, or a list of texts.`);
  };
  const [label] = texts("label").filter((text) => /^(fig|tbl)-/.test(text));
  if (label && LABEL.exec(label)?.[0] !== label)
    refuse(`the label ${quote(label)} may hold only letters, digits, hyphens and underscores.`);
  return { label, captions: { fig: texts("fig-cap"), tbl: texts("tbl-cap") } };
}
