// Cox models for competing risks. Each is an ordinary `coxph` fit, on other events or other risk sets.
import { SurvlabError } from "../../base/errors.ts";
import { checkOptions, type Rules } from "../../base/options.ts";
import { didYouMean, quote, quoteList } from "../../base/text.ts";
import { statusRule, type Status } from "../../frame/cause.ts";
import { levelLabel } from "../../frame/formula/variable.ts";
import { type Table } from "../../frame/table.ts";
import {
  competingRules,
  competingSample,
  type CompetingOptions,
  type CompetingSample,
} from "../../survival/competing.ts";
import { CauseSpecificCox, causeSpecificRecord } from "./cause-specific-model.ts";
import type { CoxModel } from "./cox-model.ts";
import { coxphSetup, fitSample, type CoxphSetup } from "./coxph.ts";
import { coxphRules, type CoxphOptions } from "./options.ts";

export interface CauseSpecificOptions extends CoxphOptions, CompetingOptions {}

export interface FineGrayOptions extends CauseSpecificOptions {
  /** The status of the event to model. */
  cause: Status;
}

const rules: Rules<CauseSpecificOptions> = { ...coxphRules, ...competingRules };

function readCompeting(
  caller: string,
  table: Table,
  formula: string,
  options: CauseSpecificOptions,
): [CompetingSample, CoxphSetup] {
  const setup = coxphSetup(options);
  return [competingSample(caller, table, formula, options, setup.surroundings), setup];
}

const rowsWhere = ({ causeOf }: CompetingSample, test: (cause: number) => boolean): Uint8Array =>
  Uint8Array.from(causeOf, (cause) => Number(test(cause)));

/**
 * Fits a Cox model to the rate of each competing cause. The status is 0 for a censored row, and otherwise its cause.
 * The formula and the options are those of `coxph`.
 *
 * @example
 * causeSpecificCox(pbc, "Surv(time, status) ~ age + log(bili)").coefficients;
 */
export function causeSpecificCox(
  table: Table,
  formula: string,
  options?: CauseSpecificOptions,
): CauseSpecificCox {
  const [sample, setup] = readCompeting(
    "causeSpecificCox",
    table,
    formula,
    checkOptions("causeSpecificCox", options, rules),
  );
  const fits = sample.causes.map((cause, c) => {
    const data = { ...sample.data, event: rowsWhere(sample, (own) => own === c) };
    const naming = {
      method: "coxph",
      label: `Cox model of cause ${cause}`,
      ...(sample.causes.length > 1 && { cause }),
    };
    return { cause, fit: fitSample({ ...sample, data }, setup, naming).record };
  });
  return new CauseSpecificCox(causeSpecificRecord(fits), setup.surroundings.functions);
}

/**
 * Fits Fine and Gray's model of one cause's cumulative incidence. Its ratios are of the subdistribution hazard: above 1, the event
 * becomes more likely. The status is 0 for a censored row, and otherwise its cause. The formula and the options are those of `coxph`.
 *
 * @example
 * const model = fineGray(pbc, "Surv(time, status) ~ age + log(bili)", { cause: 2 });
 * model.predict(pbc.slice(0, 2), { type: "incidence", times: [1825] });
 */
export function fineGray(table: Table, formula: string, options: FineGrayOptions): CoxModel {
  const { cause, ...rest } = checkOptions<FineGrayOptions>("fineGray", options, {
    ...rules,
    cause: statusRule,
  });
  const [sample, setup] = readCompeting("fineGray", table, formula, { robust: true, ...rest });
  const c = cause === undefined ? -1 : sample.causes.indexOf(levelLabel(cause));
  if (c < 0) {
    const fault = cause === undefined ? "needs the option cause" : `finds no cause ${quote(cause)}`;
    throw new SurvlabError(
      `fineGray ${fault}.${didYouMean(String(cause), sample.causes)} The causes are ${quoteList(sample.causes, 8)}.`,
    );
  }
  if (sample.data.entry)
    throw new SurvlabError("fineGray does not allow for entry times. Use causeSpecificCox, which does.");
  const data = {
    ...sample.data,
    event: rowsWhere(sample, (own) => own === c),
    competing: rowsWhere(sample, (own) => own >= 0 && own !== c),
  };
  return fitSample({ ...sample, data }, setup, {
    method: "fineGray",
    incidenceOf: sample.causes[c],
    label: `Fine-Gray model of cause ${sample.causes[c]}`,
  });
}
