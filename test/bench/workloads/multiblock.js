// The cross-validation of the Coxmos multi-omics vignette, on 106 × (642 + 369), and the mixOmics forum's multilevel search.
import * as aq from "arquero";
import { readTable, splitTrainTest, tuneModel, tuneSpls } from "../../../dist/lib/index.js";
import { dataFile, measure, peerOf } from "../measure.js";

const SKIPPED = "skipped: its data is not shipped";

function tablesOf(...names) {
  const files = names.map(dataFile);
  return files.includes(undefined) ? undefined : Promise.all(files.map((file) => readTable(file)));
}

async function vignette(name, workers) {
  const tables = await tablesOf("tcga-mirna", "tcga-proteomic", "tcga-outcome");
  if (!tables) return { name, note: SKIPPED };
  const [mirna, proteomic, outcome] = tables;
  const { X, Y } = splitTrainTest({ mirna, proteomic }, outcome, { fraction: 0.7 }).train;
  const { value, ...times } = await measure(() =>
    tuneModel(X, Y, {
      workers,
      method: "mb.splsdacox",
      conventions: "r",
      timeResolution: 1,
      grid: { components: [1, 2] },
      runs: 1,
      folds: 5,
    }),
  );
  const { components, variables } = value.best;
  return {
    name,
    ...times,
    peer: peerOf("Coxmos cv.mb.splsdacox", undefined, "vignette-cv.mb.splsdacox"),
    aim: 30,
    note:
      [components, variables.mirna, variables.proteomic].join() === "2,1,93"
        ? "R's optimum; includes the refit"
        : "NOT R's optimum",
  };
}

async function forum(name, workers) {
  const tables = await tablesOf("vac18-genes", "vac18-design");
  if (!tables) return { name, note: SKIPPED };
  const [genes, design] = tables;
  const [X, Y] = [1, 501].map((first) => genes.select(0, aq.range(first, first + 499)));
  const counts = Array.from({ length: 10 }, (_, k) => 10 * (k + 1));
  const { value, ...times } = await measure(() =>
    tuneSpls(X, Y, {
      workers,
      multilevel: design.select("sample"),
      components: 5,
      grid: { keepX: counts, keepY: counts },
      inSample: true,
    }),
  );
  const { keepX, keepY } = value.best;
  return {
    name,
    ...times,
    peer: peerOf("mixOmics tune.splslevel", undefined, "forum-tune.splslevel"),
    aim: 30,
    note:
      `${keepX};${keepY}` === "100,100,100,80,100;100,100,50,100,100"
        ? "R's counts; includes the refit"
        : "NOT R's counts",
  };
}

export default async function* ({ workers }) {
  yield await vignette("vignette: tune mb.splsdacox", workers);
  yield await forum("multilevel sPLS: in-sample search, 500 fits", workers);
}
