// A matrix of genes in rows, read and transposed with and without gaps.
import { closeSync, mkdtempSync, openSync, rmSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Random } from "../../../dist/lib/numeric/random.js";
import { inOwnProcess } from "../measure.js";

const [GENES, PATIENTS] = [200_000, 500];

function writeMatrix(file, gaps) {
  const random = new Random(1);
  const pool = Array.from({ length: 100_003 }, () =>
    random.uniform() < gaps ? "NA" : random.uniform().toFixed(4),
  );
  const handle = openSync(file, "w");
  writeSync(handle, `gene\t${Array.from({ length: PATIENTS }, (_, j) => `s${j}`).join("\t")}\n`);
  for (let i = 0; i < GENES; i++) {
    const first = random.index(pool.length - PATIENTS);
    writeSync(handle, `g${i}\t${pool.slice(first, first + PATIENTS).join("\t")}\n`);
  }
  closeSync(handle);
}

export const once = true;

export default async function* () {
  const folder = mkdtempSync(join(tmpdir(), "survlab-bench-"));
  const file = join(folder, "matrix.tsv");
  try {
    for (const gaps of [0, 0.05]) {
      writeMatrix(file, gaps);
      const { seconds, bytes } = inOwnProcess(
        `survlab.transposeTable(await survlab.readTable(${JSON.stringify(file)}))`,
      );
      yield {
        name: `read and transpose 200,000 × 500, ${100 * gaps}% gaps`,
        cold: seconds,
        note: `peak ${(bytes / (8 * GENES * PATIENTS)).toFixed(2)} times its doubles`,
      };
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}
