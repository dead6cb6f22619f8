// What the WebAssembly routines gain over plain JavaScript loops on the same arrays.
import { crossTimes, times, weightedGram } from "../../../dist/lib/numeric/routines.js";
import { median } from "../../../dist/lib/numeric/sorting.js";
import { withWorkspace } from "../../../dist/lib/numeric/workspace.js";
import { simulate } from "../simulate.js";

function plainCrossTimes({ rows, columns, data }, v) {
  const out = new Float64Array(columns);
  for (let j = 0; j < columns; j++) {
    let sum = 0;
    for (let i = 0; i < rows; i++) sum += data[j * rows + i] * v[i];
    out[j] = sum;
  }
  return out;
}

function plainTimes({ rows, columns, data }, v) {
  const out = new Float64Array(rows);
  for (let j = 0; j < columns; j++)
    for (let i = 0, scale = v[j]; i < rows; i++) out[i] += scale * data[j * rows + i];
  return out;
}

function plainGram({ rows, columns, data }, weights) {
  return Array.from({ length: columns }, (_, j) => {
    const weighted = new Float64Array(rows);
    for (let i = 0; i < rows; i++) weighted[i] = weights[i] * data[j * rows + i];
    return plainCrossTimes({ rows, columns: j + 1, data }, weighted);
  });
}

/** A workspace lasts for one synchronous call, so this cannot use `measure`. */
function seconds(work) {
  const once = () => {
    const start = performance.now();
    work();
    return (performance.now() - start) / 1000;
  };
  return median(Array.from({ length: 21 }, once));
}

export const once = true;

export default function* () {
  for (const [name, rows, columns, ours, plain, length] of [
    ["X'v, 500 × 5,000", 500, 5000, crossTimes, plainCrossTimes, 500],
    ["Xv, 500 × 5,000", 500, 5000, times, plainTimes, 5000],
    ["X'WX, 100,000 × 20", 100_000, 20, weightedGram, plainGram, 100_000],
  ]) {
    yield withWorkspace((space) => {
      const [x, v] = [space.holdMatrix(simulate(rows, columns).x), space.vector(length).fill(0.5)];
      return {
        name: `SIMD: ${name}`,
        warm: seconds(() => ours(x, v)),
        peer: { name: "plain loops", seconds: seconds(() => plain(x, v)) },
      };
    });
  }
}
