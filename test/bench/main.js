// `npm run bench [word…]` runs the workloads whose file name has one of the words, or all of them.
// A workload is a file in workloads/ whose default export yields rows; see measure.js.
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

console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.version}\n`);
line(["workload", "first run", "warm", "peer", "peer's time", "times faster", "note"]);
line(["---", "--:", "--:", "---", "--:", "--:", "---"]);
for (const file of files) {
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
