import { closeSync, mkdtempSync, openSync, rmSync, statSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Random } from "../../../dist/lib/numeric/random.js";
import { inOwnProcess } from "../measure.js";

function writeCsv(file, rows, columns) {
  const [random, handle] = [new Random(1), openSync(file, "w")];
  let text = `${Array.from({ length: columns }, (_, j) => `x${j}`)}\n`;
  for (let i = 0; i < rows; i++) {
    text += `${Array.from({ length: columns }, () => (20 * random.uniform()).toFixed(3))}\n`;
    if (text.length < 2 ** 20 && i < rows - 1) continue;
    writeSync(handle, text);
    text = "";
  }
  closeSync(handle);
}

export const once = true;

export default async function* () {
  const idle = inOwnProcess("").bytes;
  const folder = mkdtempSync(join(tmpdir(), "survlab-bench-"));
  try {
    for (const [rows, columns] of [
      [200, 60_000],
      [100_000, 20],
      [1_000_000, 20],
    ]) {
      const file = join(folder, "table.csv");
      writeCsv(file, rows, columns);
      const ours = inOwnProcess(`await survlab.readTable(${JSON.stringify(file)})`);
      const theirs = inOwnProcess(`aq.fromCSV(fs.readFileSync(${JSON.stringify(file)}, "utf8"))`);
      const { size } = statSync(file);
      yield {
        name: `read CSV, ${rows.toLocaleString("en")} × ${columns.toLocaleString("en")}`,
        cold: ours.seconds,
        peer: { name: "arquero's fromCSV", seconds: theirs.seconds },
        note: `${Math.round(size / 1e6)} MB; the process peaks at ${(ours.bytes / size).toFixed(1)} times that, or ${((ours.bytes - idle) / size).toFixed(1)} above its size before`,
      };
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}
