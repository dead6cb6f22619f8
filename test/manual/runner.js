// Runs the code of the manual. The tests and the site's builder both use it, after `npm run build`.
//
// The blocks of language `ts` on a page run in order, as the cells of one fresh notebook in an empty scratch folder.
// A block fails if it has a type error, throws, or gives a warning. Comments on lines of their own say the rest.
//
// Before a block:
//   <!-- not run: REASON -->    It needs the reader's own file, the network or Redis. Rather write a small file first.
//   <!-- warns -->              It must give a warning, which is a part of its output.
//   <!-- fails -->              It must fail, and the error's message is its output.
// After a block:
//   <!-- output -->             The `text` block that follows holds what the block shows, apart from its charts.
//   <!-- output: 12 lines -->   The same, cut to its first 12 lines.
//   <!-- chart -->              The site draws the block's charts here. No picture is committed.
//
// An output must be the same on every machine, so it holds no times, paths or digits that rounding decides.
//
//   npm run test:manual                    checks every page
//   npm run test:manual -- -t frailty      checks the pages whose names match
//   npm run test:manual -- -t frailty -u   writes their outputs, also under a marker that has no `text` block yet
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import MarkdownIt from "markdown-it";
import { Interrupts } from "../../dist/kernel/execution/interrupts.js";
import { takeOverProcess } from "../../dist/kernel/execution/process.js";
import { isShown } from "../../dist/kernel/execution/screen.js";
import { Session } from "../../dist/kernel/execution/session.js";
import { isProgressBar, Recorder } from "../../dist/kernel/report/recorder.js";
import { Chart, VEGA_LITE_MIME } from "../../dist/lib/charts/chart.js";
import { outputsOf } from "../../dist/lib/display/bundles.js";

/**
 * @typedef {object} Block A block of code. Lines count from 0, and a range leaves out its end.
 * @property {string} code
 * @property {number} [line] Where its fence opens.
 * @property {string} [notRun] Why it is not run.
 * @property {boolean} [warns]
 * @property {boolean} [fails]
 * @property {{ range: [number, number], keep?: number }} [output] The lines that hold its output, and how many to keep.
 * @property {{ line: number }} [chart] Where its charts go.
 *
 * @typedef {Block & { text: string, charts: string[], problem?: string }} RunBlock `charts` holds SVG text.
 */

const CODE_LANGUAGES = ["ts", "typescript"];

/** @returns {Block[]} */
export function readBlocks(markdown) {
  const tokens = new MarkdownIt({ html: true }).parse(markdown, {});
  const markerAt = (k) => (tokens[k]?.type === "html_block" ? tokens[k].content.trim() : "");
  const blocks = [];
  for (const [k, token] of tokens.entries()) {
    if (token.type === "fence" && CODE_LANGUAGES.includes(token.info.trim())) {
      const before = markerAt(k - 1);
      blocks.push({
        code: token.content.trimEnd(),
        line: token.map[0],
        notRun: /^<!-- not run: (.+) -->$/.exec(before)?.[1],
        warns: before === "<!-- warns -->",
        fails: before === "<!-- fails -->",
      });
    }
    const marker = markerAt(k);
    if (!/^<!--\s*(output|chart)\b/.test(marker)) continue;
    const [, kind, keep] = /^<!-- (output|chart)(?:: (\d+) lines?)? -->$/.exec(marker) ?? [];
    const block = blocks.at(-1);
    if (!kind || !block || block.notRun || block[kind])
      throw new Error(
        `Line ${token.map[0] + 1}: ${marker} is misspelt, doubled or under no block that runs.`,
      );
    if (kind === "chart") {
      block.chart = { line: token.map[0] };
      continue;
    }
    const next = tokens[k + 1];
    const hasText = next?.type === "fence" && next.info === "text";
    block.output = { range: [token.map[1], (hasText ? next : token).map[1]], keep: keep && Number(keep) };
  }
  return blocks;
}

/** One session serves every page, since it takes seconds to read the library's types. */
let sharedSession;

/** Calls `work` with a session that has no variables, in an empty folder. All that is printed meanwhile goes to the session. */
async function inFreshSession(work) {
  if (!sharedSession) {
    sharedSession = new Session(new Interrupts());
    sharedSession.close();
  }
  const { evaluator, screen } = sharedSession;
  evaluator.reset();
  evaluator.typeCheck = "error";
  const home = process.cwd();
  const scratch = mkdtempSync(join(tmpdir(), "survlab-manual-"));
  process.chdir(scratch);
  const release = takeOverProcess(screen, (error) => evaluator.tracer.describe(error));
  try {
    return await work(sharedSession);
  } finally {
    release();
    process.chdir(home);
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** The bundles of a block's last value. Drawing is slow, so the chart that comes with a result is drawn only for a marker. */
async function bundlesOfValue(value, block) {
  const shown = outputsOf(value);
  const isOnlyCharts = shown.every(({ bundle }) => VEGA_LITE_MIME in bundle);
  const bundles = [];
  for (const { bundle, draw } of shown) {
    const spec = bundle[VEGA_LITE_MIME];
    if (!spec) bundles.push((await draw?.()) ?? bundle);
    else if (block.chart || isOnlyCharts) bundles.push({ "image/svg+xml": await new Chart(spec).toSVG() });
  }
  return bundles;
}

function findProblem(block, { text, charts, error, warning }) {
  if (error && !block.fails) return error.traceback.join("\n");
  if (!error && block.fails) return "It is marked as failing, and it ran.";
  if (warning && !block.warns) return `It gave a warning:\n${warning}`;
  if (!warning && block.warns) return "It is marked as warning, and it gave no warning.";
  if (block.output && text === "") return "It has a marker for output, and it showed none.";
  if (block.chart && charts.length === 0) return "It has a marker for a chart, and it drew none.";
}

/** @returns {Promise<RunBlock>} */
async function runBlock(session, block, count) {
  if (block.notRun) return { ...block, text: "", charts: [] };
  const outputs = [];
  let value;
  const { error } = await session.execute({
    source: block.code,
    label: `Block ${count}`,
    count,
    emit: new Recorder().sinkFor(outputs),
    take: (last) => (value = last),
  });
  if (isShown(value)) for (const data of await bundlesOfValue(value, block)) outputs.push({ data });

  const parts = [];
  const charts = [];
  for (const output of outputs.filter((each) => !isProgressBar(each))) {
    if (output.data?.["image/svg+xml"]) charts.push(output.data["image/svg+xml"]);
    else parts.push(output.text ?? output.evalue ?? output.data["text/plain"]);
  }
  const text = parts
    .map((part) => part.replace(/[ \t]+$/gm, "").trimEnd())
    .filter((part) => part !== "")
    .join("\n\n");
  const warning = outputs.find(({ name }) => name === "stderr")?.text ?? /^Warning\b.*/m.exec(text)?.[0];
  return { ...block, text, charts, problem: findProblem(block, { text, charts, error, warning }) };
}

/**
 * Runs blocks in order in one fresh session, up to the first that has a problem. Calls must not overlap, since a session
 * takes over the process's folder and streams.
 * @param {Block[]} blocks Only `code` is needed.
 * @returns {Promise<RunBlock[]>}
 */
export function runBlocks(blocks) {
  return inFreshSession(async (session) => {
    const results = [];
    for (const [k, block] of blocks.entries()) {
      results.push(await runBlock(session, block, k + 1));
      if (results[k].problem) break;
    }
    return results;
  });
}

/**
 * The blocks of a page, each with its output and charts. It throws if one has a problem.
 * @returns {Promise<RunBlock[]>}
 */
export async function runPage(markdown, name = "The page") {
  const blocks = readBlocks(markdown);
  const results = blocks.length > 0 ? await runBlocks(blocks) : [];
  const failed = results.find(({ problem }) => problem);
  if (failed) throw new Error(`${name}, block at line ${failed.line + 1}: ${failed.problem}`);
  return results;
}

/** The page with the outputs of `runPage` written under their markers. */
export function withOutputs(markdown, blocks) {
  const lines = markdown.split("\n");
  for (const { output, text } of blocks.filter((block) => block.output).reverse()) {
    const all = text.split("\n");
    const kept = all.length > output.keep ? [...all.slice(0, output.keep), "…"] : all;
    const [start, end] = output.range;
    lines.splice(start, end - start, "", "```text", ...kept, "```");
  }
  return lines.join("\n");
}
