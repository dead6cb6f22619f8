import { inspect } from "node:util";
import { plural } from "../../lib/base/text.ts";
import type { Output } from "../execution/outputs.ts";
import { isShown } from "../execution/screen.ts";
import type { Typed } from "../execution/traceback.ts";
import { isProgressBar, Recorder } from "../report/recorder.ts";
import { bodyAsCell, declaration, wordsOf, type Magic, type MagicContext } from "./magic.ts";
import { MAGIC, type Captured } from "./runtime.ts";

/** Runs `work`, and gives what it showed, progress bars aside. With `live`, that is shown meanwhile too. */
export async function recordOutputs(
  context: MagicContext,
  work: () => Promise<void>,
  { live = false } = {},
): Promise<Output[]> {
  const { screen } = context;
  const outputs: Output[] = [];
  const record = new Recorder().sinkFor(outputs);
  await screen.drained();
  let undo: (() => void) | undefined = screen.divert(record, { copy: live });
  const restore = (): void => {
    undo?.();
    undo = undefined;
  };
  // An interrupt skips finally blocks.
  context.whenCellEnds(restore);
  try {
    await work();
    await screen.drained();
  } finally {
    restore();
  }
  return outputs.filter((output) => !isProgressBar(output));
}

function captured(outputs: Output[], { screen }: MagicContext): Captured {
  const textOf = (name: string): string =>
    outputs
      .map((output) => (output.output_type === "stream" && output.name === name ? output.text : ""))
      .join("");
  const result: Captured = {
    stdout: textOf("stdout"),
    stderr: textOf("stderr"),
    outputs: outputs.flatMap((output) => ("data" in output ? [output.data] : [])),
    show: () => outputs.forEach((output) => screen.push(output)),
  };
  return Object.defineProperty(result, inspect.custom, {
    value: () => `Captured(${plural(outputs.length, "output")}; see .stdout, .stderr, .outputs and .show())`,
  });
}

export const captureMagic: Magic = {
  name: "%%capture",
  usage: "[NAME]",
  help: "Runs the cell and shows only its errors. NAME keeps the rest, as .stdout, .stderr and .outputs, and NAME.show() shows it.",
  code(call, invoke, site) {
    const [name] = wordsOf(call.args, this, 0, 1);
    const running = `await ${invoke(bodyAsCell(call, site))}`;
    return name
      ? declaration(name, `(${running}) as NonNullable<typeof ${MAGIC}.captured>`)
      : `void (${running});`;
  },
  async run({ values: [cell] }, context) {
    const outputs = await recordOutputs(context, async () => {
      const value = await context.runCell(cell as Typed);
      if (isShown(value)) context.screen.display(value);
    });
    return captured(outputs, context);
  },
};
