import { fileURLToPath } from "node:url";
import { median } from "../../../dist/lib/numeric/sorting.js";
import { KernelClient, SURVLAB_KERNEL } from "../../support/kernel-client.js";

// Stock tslab finds arquero only in the folder that it starts in.
const cwd = fileURLToPath(new URL("../../..", import.meta.url));
const TSLAB = [`${cwd}node_modules/tslab/bin/tslab`, "kernel", "--config-path"];
const TABLE = "aq.table({ x: [1, 2, 3] }).derive({ y: (d) => 2 * d.x })";

/** Seconds from the process's start to kernel_info and to the first table, and those of a small warm cell. */
async function session(args, firstCell) {
  const kernel = await (await KernelClient.start({ args, cwd })).ready();
  const run = async (code) => {
    const { reply, text } = await kernel.execute(code);
    if (reply.status !== "ok") throw new Error(text);
    return performance.now();
  };
  try {
    const tableAt = await run(firstCell);
    const cells = [];
    for (let k = 0; k < 30; k++) {
      const start = performance.now();
      cells.push((await run(`const v${k} = ${k} + 1; v${k}`)) - start);
    }
    return [kernel.answeredAt - kernel.startedAt, tableAt - kernel.startedAt, median(cells.slice(10))].map(
      (milliseconds) => milliseconds / 1000,
    );
  } finally {
    await kernel.close();
  }
}

export const once = true;

export default async function* () {
  const [ours, theirs] = [[], []];
  for (let round = 0; round < 4; round++) {
    ours.push(await session(SURVLAB_KERNEL, TABLE));
    theirs.push(await session(TSLAB, `import * as aq from "arquero";\n${TABLE}.print()`));
  }
  const aims = {
    "kernel: start to kernel_info": 2,
    "kernel: start to the first table": 2,
    "kernel: a small cell": 0.67,
  };
  for (const [k, [name, aim]] of Object.entries(aims).entries()) {
    const typical = (runs) => median(runs.slice(1).map((times) => times[k]));
    yield {
      name,
      cold: ours[0][k],
      warm: typical(ours),
      peer: { name: "tslab", seconds: typical(theirs) },
      aim,
    };
  }
}
