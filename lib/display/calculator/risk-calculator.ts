import { readFileSync } from "node:fs";
import { extname } from "node:path";
import { SurvlabError } from "../../base/errors.ts";
import { checkPath, packageFile, writeAtomically } from "../../base/files.ts";
import { checkOptions, is, isRecord, type Rules } from "../../base/options.ts";
import { escapeHtml, formatNumber, listOf, quote } from "../../base/text.ts";
import { JUPYTER_DISPLAY } from "../../charts/chart.ts";
import { timeTitleOf } from "../../charts/time-axis.ts";
import { sourceOfTable } from "../../frame/predictors.ts";
import { Result, type Description } from "../../frame/result.ts";
import { checkTable, type Table } from "../../frame/table.ts";
import { checkModel, type Model } from "../../models/contract/model.ts";
import { predictRules, type Forecast } from "../../models/contract/predict.ts";
import { unstatedRisk } from "../../models/contract/stated-times.ts";
import { distinct } from "../../numeric/sorting.ts";
import { asList, extent, indices } from "../../numeric/vectors.ts";
import { compileModel } from "./compile.ts";
import { multipleOf, roundStep, type CalculatorInput, type Field } from "./inputs.ts";
import { compute, risksOf, type Program } from "./program.ts";

export interface RiskCalculatorOptions {
  /** The times whose risks are listed. The curve ends at the last. Default: round times within the follow-up, or those that a published model gives. */
  times?: number | readonly number[];
  /** By column, the label, range, levels or starting value of its field. Default: taken from X. */
  inputs?: Readonly<Record<string, CalculatorInput>>;
  /** The heading of the page. Default "Risk calculator". */
  title?: string;
  /** What the page calls the time, such as "Years since surgery". Default: the label and unit of the time column, or "Time". */
  timeLabel?: string;
  /** A paragraph under the results, such as whom the model is for. Default: none. */
  note?: string;
}

const rules: Rules<RiskCalculatorOptions> = {
  times: predictRules.times,
  inputs: is.recordOf({ expects: "an object such as { range: [18, 90] }", accepts: isRecord }),
  title: is.text,
  timeLabel: is.text,
  note: is.text,
};

/** All that the page's script is told. */
interface PageData {
  readonly fields: readonly Field[];
  readonly program: Program;
  readonly shown: readonly number[];
  readonly timeLabel: string;
  /** False when there are risks at stated times alone, which no line may join. */
  readonly isCurve: boolean;
}

const STYLE = `body{font:15px system-ui,sans-serif;color:#222;background:#fff;max-width:780px;margin:16px auto;padding:0 16px}
h1{font-size:20px}main{display:flex;flex-wrap:wrap;gap:28px}#inputs{flex:1 1 180px}section{flex:3 1 340px}
label{display:block;margin-bottom:10px}small,footer{color:#595959;font-size:13px}
input,select{display:block;box-sizing:border-box;width:100%;margin-top:2px;padding:5px;font:inherit}
input:invalid{outline:2px solid #b3261e}#message{color:#b3261e;min-height:1.3em;margin:6px 0}
text{font-size:12px;fill:#444}text:not([text-anchor]){text-anchor:middle}line{stroke:#ddd}
polyline{fill:none;stroke:#0072b2;stroke-width:2}circle{fill:#0072b2}
table{width:100%;border-collapse:collapse}th,td{text-align:right;padding:4px 8px;border-bottom:1px solid #ddd}`;

function pageHtml(data: PageData, title: string, note: string): string {
  const script = readFileSync(packageFile("lib/display/calculator/page.js"), "utf8");
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'">
<title>${escapeHtml(title)}</title><style>${STYLE}</style></head>
<body><h1>${escapeHtml(title)}</h1><noscript>This calculator needs JavaScript.</noscript>
<main><div id="inputs"></div><section><svg viewBox="0 0 500 296" role="img" aria-label="Predicted risk over time"></svg>
<table aria-live="polite"><thead><tr><th>${escapeHtml(data.timeLabel)}</th><th>Risk</th><th>Free of the event</th></tr></thead><tbody></tbody></table>
<p id="message" role="status"></p></section></main>
<footer><p>${escapeHtml(note)}</p><p>These are a model's estimates, shown without their uncertainty. What you enter stays in this page.</p></footer>
<script type="application/json" id="model">${JSON.stringify(data).replaceAll("<", "\\u003c")}</script>
<script type="module">${compute}\n${risksOf}\n${script}</script></body></html>
`;
}

/** A page that computes one patient's risks. A notebook shows it, and `save` writes it to a file. */
export class RiskCalculator extends Result {
  /** The whole page, which needs no other file and no network. */
  readonly html: string;
  private readonly data: PageData;
  private readonly title: string;

  /** @internal */
  constructor(data: PageData, title: string, note: string) {
    super();
    this.html = pageHtml(data, title, note);
    this.data = data;
    this.title = title;
  }

  /**
   * Writes the page to a file whose name ends in .html.
   *
   * @example
   * await riskCalculator(net, train.X).save("calculator.html");
   */
  async save(path: string | URL): Promise<void> {
    const file = checkPath("save", path);
    if (!/^\.html?$/i.test(extname(file)))
      throw new SurvlabError(`Cannot save a calculator as ${file}: the name must end in .html.`);
    await writeAtomically(file, this.html);
  }

  /** @internal */
  describe(): Description {
    const labels = this.data.fields.map(({ label }) => label);
    return { title: this.title, facts: [["inputs", listOf(labels, 8)]] };
  }

  /** @internal */
  [JUPYTER_DISPLAY](): Record<string, string> {
    const { fields, shown } = this.data;
    const height = 190 + Math.max(62 * fields.length, 350 + 28 * shown.length);
    return {
      "text/html": `<iframe sandbox="allow-scripts" title="${escapeHtml(this.title)}" style="width:100%;height:${height}px;border:0" srcdoc="${escapeHtml(this.html)}"></iframe>`,
      "text/plain": this.toString(),
    };
  }
}

/** At least `count` round times up to `end`, equally spaced. */
function roundTimes(end: number, count: number): number[] {
  const step = roundStep(end / count);
  return indices(Math.floor(end / step)).map((k) => multipleOf(step, k + 1));
}

/** The curve is taken at round times, so that it shows no patient's time of event. */
const CURVE_STEPS = 25;

function pageTimes(
  model: Model,
  X: Table,
  given: RiskCalculatorOptions["times"],
): { shown: number[]; times: number[]; isCurve: boolean } {
  const { incidence } = model.abilities;
  const { timed, statedTimes }: Partial<Forecast> = incidence ? {} : model.forecast(sourceOfTable(X));
  if (timed || incidence)
    throw new SurvlabError(
      `riskCalculator needs proportional hazards, and this ${quote(model.method)} model ${timed ? "has effects that change with time" : "has several causes or states. For one cause, use fineGray"}.`,
    );
  if (statedTimes?.length === 0) throw unstatedRisk(model.record.label, statedTimes, NaN);
  const end = extent(model.record.followUp ?? [Infinity])[1];
  if (given === undefined && !statedTimes && end === Infinity)
    throw new SurvlabError("riskCalculator needs times, since this model does not know its follow-up.");
  const shown = Array.from(distinct(asList(given ?? statedTimes ?? roundTimes(end, 3))));
  const last = shown.at(-1)!;
  if (last === 0 || last > end)
    throw new SurvlabError(
      `riskCalculator: the last of the times must be above 0 and within the follow-up of ${formatNumber(end)}, but is ${formatNumber(last)}.`,
    );
  if (statedTimes) return { shown, times: shown, isCurve: false };
  return {
    shown,
    times: Array.from(distinct([0, ...roundTimes(last, CURVE_STEPS), ...shown])),
    isCurve: true,
  };
}

/**
 * Makes a self-contained web page from a model with proportional hazards: a field for each predictor, and the predicted risk over time.
 * `X` has patients like those whom it is for. The page keeps only its levels and rounded ranges, and none of the model's patients.
 *
 * @example
 * const model = coxph(lung, "Surv(time, status == 2) ~ ns(age, df = 3) + factor(sex)");
 * await riskCalculator(model, lung, { times: [365, 730], timeLabel: "Days" }).save("calculator.html");
 */
export function riskCalculator(model: Model, X: Table, options?: RiskCalculatorOptions): RiskCalculator {
  checkModel(model, "The first argument of riskCalculator");
  const table = checkTable(X, "The second argument of riskCalculator");
  const settings = checkOptions("riskCalculator", options, rules);
  const { inputs = {}, title = "Risk calculator", timeLabel = timeTitleOf(model), note = "" } = settings;
  const { shown, times, isCurve } = pageTimes(model, table, settings.times);
  const { fields, program } = compileModel(model, table, inputs, times);
  return new RiskCalculator({ fields, program, shown, timeLabel, isCurve }, title, note);
}
