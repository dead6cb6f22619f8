// The comparison behind the default design of the "mb." methods: `node test/bench/multiblock-design.js`, after a build.
// Prints the out-of-fold C-index of each design, on the same folds, averaged over both methods and over 1 and 2 components.
import * as aq from "arquero";
import { datasets, encodeFactors, imputeMissing, readTable, tuneModel } from "../../dist/lib/index.js";
import { Random } from "../../dist/lib/numeric/random.js";
import { mean } from "../../dist/lib/numeric/vectors.js";
import { dataFile } from "./measure.js";

const designs = {
  "R: estimated, unscaled, R's start": { design: "estimated", scaleBlocks: false, start: "firstColumn" },
  "estimated, unscaled": { design: "estimated", scaleBlocks: false },
  "0.1, unscaled": { design: 0.1, scaleBlocks: false },
  "0, scaled": { design: 0 },
  "0.1, scaled": { design: 0.1 },
  "0.1, scaled, R's start": { design: 0.1, start: "firstColumn" },
  "0.5, scaled": { design: 0.5 },
  "estimated, scaled": { design: "estimated" },
  "1, scaled": { design: 1 },
};

/**
 * 120 patients and two blocks of 200 columns. Ten columns of each follow a prognostic factor, which is `shared` or the
 * block's own. With `batch`, 60 others follow a strong factor that both blocks share and that has no bearing on survival.
 */
function simulated({ shared, batch }, seed) {
  const random = new Random(seed);
  const draw = () => Array.from({ length: 120 }, () => random.normal());
  const [first, second, nuisance] = [draw(), draw(), draw()];
  const block = (factor) => {
    const drivers = (j, i) => (j < 10 ? 0.6 * factor[i] : batch && j < 70 ? 1.5 * nuisance[i] : 0);
    return aq.table(
      Object.fromEntries(
        Array.from({ length: 200 }, (_, j) => [`x${j}`, draw().map((noise, i) => noise + drivers(j, i))]),
      ),
    );
  };
  const death = first.map(
    (value, i) => -Math.log(random.uniform()) / Math.exp(shared ? value : (value + second[i]) / Math.SQRT2),
  );
  const censoring = death.map(() => -Math.log(random.uniform()) / 0.7);
  return {
    X: { a: block(first), b: block(shared ? first : second) },
    Y: aq.table({
      time: death.map((time, i) => Math.min(time, censoring[i])),
      event: death.map((time, i) => time <= censoring[i]),
    }),
    options: { scale: true, runs: 1 },
  };
}

const studies = {};
const { rna, mirna, clinical, outcome } = await datasets.acc();
const acc = { rna, mirna, clinical: imputeMissing(encodeFactors(clinical).table).table };
studies.acc = [
  {
    X: acc,
    Y: outcome,
    options: { scale: true, runs: 10, minEpv: 3, variables: { rna: 20, mirna: 20, clinical: 3 } },
  },
];
const files = ["tcga-mirna", "tcga-proteomic", "tcga-outcome"].map(dataFile);
if (!files.includes(undefined)) {
  const [mirna, proteomic, Y] = await Promise.all(files.map((file) => readTable(file)));
  studies["Coxmos, raw"] = [{ X: { mirna, proteomic }, Y, options: { runs: 10 } }];
  studies["Coxmos, scale"] = [{ X: { mirna, proteomic }, Y, options: { runs: 10, scale: true } }];
}
for (const shared of [true, false]) {
  for (const batch of [false, true])
    studies[`${shared ? "shared" : "own"}${batch ? " + batch" : ""}`] = Array.from({ length: 10 }, (_, k) =>
      simulated({ shared, batch }, k + 1),
    );
}

console.log(`| design | ${Object.keys(studies).join(" | ")} | mean |`);
for (const [name, design] of Object.entries(designs)) {
  const row = [];
  for (const sets of Object.values(studies)) {
    const values = [];
    for (const { X, Y, options } of sets) {
      for (const method of ["mb.splsdrcox", "mb.splsdacox"]) {
        const common = {
          method,
          grid: { components: [1, 2] },
          variables: 20,
          folds: 5,
          metric: "cIndex",
          timePoints: 2,
        };
        values.push(...(await tuneModel(X, Y, { ...common, ...options, ...design })).results.array("cIndex"));
      }
    }
    row.push(mean(values));
  }
  console.log(`| ${name} | ${[...row, mean(row)].map((value) => value.toFixed(3)).join(" | ")} |`);
}
