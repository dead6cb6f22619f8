// `npm run bench [word…]` runs the workloads whose file name has one of the words, or all of them.
// A workload is a file in workloads/ whose default export yields rows; see measure.js.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { cpus } from "node:os";

const words = process.argv.slice(2);
const files = readdirSync(new URL("workloads", import.meta.url)).filter(
  (file) => words.length === 0 || words.some((word) => file.includes(word)),
);

const seconds = (value) =>
  value === undefined
    ? ""
    : value < 1
      ? `${Number((1000 * value).toPrecision(3))} ms`
      : `${value.toPrecision(3)} s`;
const line = (cells) => console.log(`| ${cells.join(" | ")} |`);

async function run(file) {
  const { default: workload } = await import(`./workloads/${file}`);
  for await (const { name, cold, warm, peer, note = "" } of workload()) {
    const ratio = peer ? String(Number((peer.seconds / (warm ?? cold)).toPrecision(3))) : "";
    line([
      name,
      seconds(cold),
      seconds(warm),
      peer ? peer.name + (peer.stated ? " (stated)" : "") : "",
      seconds(peer?.seconds),
      ratio,
      note,
    ]);
  }
}

if (words[0] === "--only") await run(words[1]);
else {
  console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.version}\n`);
  line(["workload", "first run", "warm", "peer", "peer's time", "times faster", "note"]);
  line(["---", "--:", "--:", "---", "--:", "--:", "---"]);
  // Each gets a process of its own, so that a first run is truly cold and none inherits another's heap.
  for (const file of files)
    spawnSync(process.execPath, [process.argv[1], "--only", file], { stdio: "inherit" });
}
