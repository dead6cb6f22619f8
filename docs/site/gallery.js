// The gallery is drawn from the examples in the doc comments of the charts.
import ts from "typescript";
import { readExamples, runExamples } from "../../test/manual/examples.js";
import { proseOf } from "../../test/manual/links.js";
import { cached, chartImage, codeBlock, paragraphs, writePage } from "./stage.js";

const isChartCall = (statement) =>
  ts.isExpressionStatement(statement) && /^plot\w*\(/.test(statement.getText());

/** An example for each chart that this one draws. It `shows` the call, after the declarations that the call needs. */
function chartCalls(example) {
  const { statements } = ts.createSourceFile("example.ts", example.code, ts.ScriptTarget.Latest, true);
  return statements.filter(isChartCall).map((call) => {
    const needed = statements
      .filter((earlier) => ts.isVariableStatement(earlier) && earlier.pos < call.pos)
      .map((earlier) => earlier.getText());
    return {
      ...example,
      code: [...needed, `display(${call.expression.getText()});`].join("\n"),
      shows: [...needed, call.getText()].join("\n"),
    };
  });
}

/** @returns {Promise<{ name: string, code: string, svg: string }[]>} Each chart, with the function that drew it and the call. */
export async function drawExamples() {
  const calls = readExamples()
    .filter(({ name }) => name.startsWith("plot"))
    .flatMap(chartCalls)
    .sort((a, b) => a.name.localeCompare(b.name, "en"));
  return cached("gallery", [calls, proseOf("docs/reference.md")], async () => {
    console.log(`Drawing the gallery's ${calls.length} charts`);
    return (await runExamples(calls)).map(({ name, place, shows, charts, problem }) => {
      if (problem) throw new Error(`${place}: ${problem}`);
      return { name, code: shows, svg: charts[0] };
    });
  });
}

export function writeGallery(drawn) {
  // `plot` comes last, since it draws whatever has no function of its own.
  const names = [...new Set(drawn.map(({ name }) => name))].sort(
    (a, b) => Number(a === "plot") - Number(b === "plot"),
  );
  const chartsOf = (name) => drawn.filter((chart) => chart.name === name);
  const thumbnails = names.map(
    (name) => `[${chartImage(chartsOf(name)[0].svg, "")} ${name}](#${name.toLowerCase()})`,
  );
  const sections = names.map((name) => [
    `## ${name}`,
    chartsOf(name).map(({ code, svg }) => [chartImage(svg, `A chart drawn by ${name}`), codeBlock(code)]),
    `The reference has [the options of \`${name}\`](/reference/functions/${name}.md).`,
  ]);
  writePage(
    "gallery.md",
    paragraphs(
      "# Gallery",
      "Each chart is shown with the call that drew it. The calls use [the names of the reference's examples](/docs/reference.md#the-names-in-the-examples), and [Figures](/docs/figures.md) explains how to size, colour and save a chart.",
      '<div class="thumbnails">',
      thumbnails.join("\n"),
      "</div>",
      sections,
    ),
  );
}
