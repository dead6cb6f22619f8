// `npm run bench [word…]` runs the workloads whose file name has one of the words, or all of them.
// A workload is a file in workloads/ whose default export takes `{ workers }` and yields rows; see measure.js.
// `npm run bench accuracy` runs accuracy.js instead, and `npm run bench grid` grid/main.js.
// It runs with one worker and again with all, unless it exports `once`.
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";

import { duration } from "./measure.js";

const words = process.argv.slice(2);
const round = (value) => Number(value.toPrecision(3));
const line = (cells) => console.log(`| ${cells.join(" | ")} |`);

function print({ name, cold, warm, all = {}, peer, aim, note = "" }) {
  const cell = (seconds) =>
    seconds === undefined ? "" : duration(seconds) + (peer ? ` (${round(peer.seconds / seconds)}×)` : "");
  const judged = peer?.versusAll ? all.warm : (warm ?? cold);
  line([
    name,
    ...[cold, warm, all.cold, all.warm].map(cell),
    peer ? `${peer.name}${peer.stated ? "†" : ""}, ${duration(peer.seconds)}` : "",
    aim ? `${aim}×${peer.seconds / judged < aim ? " MISSED" : ""}` : "",
    note,
  ]);
}

/** Each gets a process of its own, so that a first run is truly cold and none inherits another's heap. */
function rowsOf(file, threads) {
  const stdio = ["ignore", "pipe", "inherit"];
  return JSON.parse(execFileSync(process.execPath, [process.argv[1], "--only", file, threads], { stdio }));
}

if (words[0] === "--only") {
  const { default: workload, once } = await import(`./workloads/${words[1]}`);
  const rows = [];
  for await (const { value, ...row } of workload({ workers: words[2] === "one" ? 1 : undefined }))
    rows.push(row);
  console.log(JSON.stringify({ rows, once }));
} else if (words[0] === "grid") {
  (await import("./grid/main.js")).printGrid(words.slice(1));
} else if (words[0] === "accuracy") {
  await (await import("./accuracy.js")).printAccuracy();
} else {
  const threads = `${availableParallelism()} threads`;
  console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.version}`);
  console.log("In brackets, how many times faster than the peer. † is a stated time, not one of this run.\n");
  line(["workload", "1 thread, cold", "warm", `${threads}, cold`, "warm", "peer", "aim", "note"]);
  line(["---", "--:", "--:", "--:", "--:", "---", "--:", "---"]);
  for (const file of readdirSync(new URL("workloads", import.meta.url))) {
    if (words.length > 0 && !words.some((word) => file.includes(word))) continue;
    const { rows, once } = rowsOf(file, "one");
    const onAll = once ? [] : rowsOf(file, "all").rows;
    rows.forEach((row, k) => print({ all: onAll[k], ...row }));
  }
}
