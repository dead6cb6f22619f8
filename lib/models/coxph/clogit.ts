// Conditional logistic regression is the Cox model in which each matched set is a stratum, and everyone has the same time.
import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, checkValue, is } from "../../base/options.ts";
import { plural } from "../../base/text.ts";
import { deparse, parseFormula } from "../../frame/formula/syntax.ts";
import { joinRemarks, type Table } from "../../frame/table.ts";
import { rowsByStratum } from "../../survival/data.ts";
import { sampleOf } from "../../survival/sample.ts";
import type { CoxModel } from "./cox-model.ts";
import { coxphSetup, fitSample } from "./coxph.ts";
import { coxphRules, type CoxphOptions } from "./options.ts";

const USAGE = '"case ~ exposure + strata(set)"';

/**
 * Fits a conditional logistic regression to matched cases and controls. The left side is 1 or true for a case, and `strata()`
 * names the matched sets. The options are those of `coxph`, with `ties: "exact"` as the default. The ratios are `oddsRatio`.
 *
 * @example
 * clogit(lung, "status == 2 ~ age + sex + strata(inst)");
 */
export function clogit(table: Table, formula: string, options?: CoxphOptions): CoxModel {
  const setup = coxphSetup({ ties: "exact", ...checkOptions("clogit", options, coxphRules) });
  checkValue("clogit", "the formula", formula, { ...is.text, expects: `text, such as ${USAGE}` });
  const { left, right } = parseFormula(formula);
  if (!left || (left.kind === "call" && left.name === "Surv"))
    throw new SurvlabError(`clogit needs the cases on the left of "~", as in ${USAGE}.`);
  const asCox = `Surv(1, ${deparse(left)}) ~ ${formula.slice(right.from)}`;
  const sample = sampleOf("clogit", table, asCox, setup.settings, setup.surroundings);
  if (!sample.strata) throw new SurvlabError(`clogit needs the matched sets, as in ${USAGE}.`);
  const { event } = sample.data;
  const idle = rowsByStratum(sample.data).filter((rows) =>
    rows.every((i) => event[i] === event[rows[0]]),
  ).length;
  const notes =
    idle > 0
      ? [`Only sets with both cases and controls count, which leaves out ${plural(idle, "set")}.`]
      : [];
  const named = {
    ...sample,
    formula: { ...sample.formula, text: formula },
    remarks: () => joinRemarks(sample.remarks(), { notes }),
  };
  return fitSample(named, setup, { method: "clogit", label: "Conditional logistic regression" });
}
