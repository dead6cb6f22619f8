// An executed notebook without patient ids. Tables and labels got their aliases when they were made; this finds the rest.
import { isRecord } from "../../lib/base/options.ts";
import { Chart, JUPYTER_DISPLAY, VEGA_LITE_MIME, type Spec } from "../../lib/charts/chart.ts";
import { metadataOf, type MimeBundle } from "../../lib/display/bundles.ts";
import { isIdName } from "../../lib/frame/id-columns.ts";
import type { Output } from "../execution/outputs.ts";
import type { IdAliases } from "./id-aliases.ts";
import type { Notebook } from "./notebook.ts";
import { mapText } from "./redact.ts";

const LEFT_OUT = "[An image is left out, since it cannot be searched for ids.]";

/** JSON with aliases for its ids. In rows of data, a field's name marks an id too. */
function jsonWithoutIds(value: unknown, aliases: IdAliases, isData: boolean): unknown {
  if (typeof value === "string") return aliases.replaceIn(value);
  if (Array.isArray(value)) return value.map((item) => jsonWithoutIds(item, aliases, isData));
  if (!isRecord(value)) return isData && aliases.isEvident(value) ? aliases.aliasOf(value) : value;
  const entries = Object.entries(value).map(([key, item]) => [
    aliases.replaceIn(key),
    isData && isIdName(key) && ["string", "number"].includes(typeof item)
      ? aliases.aliasOf(item)
      : jsonWithoutIds(item, aliases, isData || key === "values" || key === "datasets"),
  ]);
  return Object.fromEntries(entries);
}

async function bundleWithoutIds(bundle: MimeBundle, aliases: IdAliases): Promise<MimeBundle> {
  const given = bundle[VEGA_LITE_MIME];
  if (given) {
    const spec = jsonWithoutIds(given, aliases, false) as Spec;
    if (JSON.stringify(spec) === JSON.stringify(given)) return bundle;
    // Its pictures show the old labels, so it is drawn again.
    return new Chart(spec)[JUPYTER_DISPLAY]();
  }
  const readable = Object.entries(bundle).filter(([mime]) => /^text\/|json$/.test(mime));
  const kept = Object.fromEntries(
    readable.map(([mime, content]) => [mime, jsonWithoutIds(content, aliases, true)]),
  );
  for (const mime of ["text/html", "text/markdown"])
    if (typeof kept[mime] === "string")
      kept[mime] = kept[mime].replace(/<img\b[^>]*>|!\[[^\]]*\]\([^)]*\)/gi, LEFT_OUT);
  return readable.length < Object.keys(bundle).length ? { ...kept, "text/plain": LEFT_OUT } : kept;
}

async function outputWithoutIds(output: Output, aliases: IdAliases): Promise<Output> {
  if (output.output_type === "stream") return { ...output, text: aliases.replaceIn(output.text) };
  if (output.output_type === "error") {
    const { evalue, traceback } = output;
    return { ...output, ...mapText({ evalue, traceback }, (text) => aliases.replaceIn(text)) };
  }
  if (!("data" in output)) return output;
  const data = await bundleWithoutIds(output.data, aliases);
  return { ...output, data, metadata: { ...output.metadata, ...metadataOf(data) } };
}

export async function withoutIds(notebook: Notebook, aliases: IdAliases): Promise<Notebook> {
  // Charts may hold ids that no table did, and every text must be searched for those too.
  for (const output of notebook.cells.flatMap(({ outputs = [] }) => outputs))
    if ("data" in output) jsonWithoutIds(output.data[VEGA_LITE_MIME], aliases, false);

  const cells: Notebook["cells"] = [];
  for (const cell of notebook.cells) {
    const outputs: Output[] = [];
    for (const output of cell.outputs ?? []) outputs.push(await outputWithoutIds(output, aliases));
    const { survlab } = cell.metadata;
    const metadata = { ...cell.metadata, survlab: mapText(survlab, (text) => aliases.replaceIn(text)) };
    cells.push({
      ...cell,
      metadata,
      source: aliases.replaceIn(cell.source),
      ...(cell.outputs && { outputs }),
    });
  }
  // Front ends keep the state of widgets here, which may hold whole tables.
  const metadata = { ...notebook.metadata, widgets: undefined };
  return { ...notebook, cells, metadata: mapText(metadata, (text) => aliases.replaceIn(text)) };
}
