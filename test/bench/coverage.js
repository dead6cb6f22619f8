// How often the 95% intervals of evaluateModels and compareMethods hold the truth. Run it after a build; docs/comparing.md has the figures.
import * as aq from "arquero";
import { compareMethods, evaluateModels, fitModel } from "../../dist/lib/index.js";
import { concordance } from "../../dist/lib/metrics/concordance.js";
import { Random } from "../../dist/lib/numeric/random.js";

const [PATIENTS, SAMPLES, NESTED_SAMPLES, END] = [100, 1000, 400, 1.5];
let random;

/** The rate of censoring, and how many rows each patient has. */
const SETTINGS = {
  "40% censored": { rate: 0.4, repeats: 1 },
  "75% censored": { rate: 3.6, repeats: 1 },
  "three rows each": { rate: 0.4, repeats: 3 },
};

/** Exponential times with log hazard 0.8 a + 0.5 b, censored at `rate` and at `END`. A patient's rows measure the columns anew, with error. */
function drawCohort(patients, { rate, repeats }) {
  const [a, b, c] = [0, 1, 2].map(() => Array.from({ length: patients }, () => random.normal()));
  const death = a.map((_, i) => -Math.log(random.uniform()) / Math.exp(0.8 * a[i] + 0.5 * b[i]));
  const censoring = a.map(() => Math.min(-Math.log(random.uniform()) / rate, END));
  const id = Array.from({ length: patients * repeats }, (_, k) => Math.floor(k / repeats));
  const measured = (values) => id.map((i) => values[i] + (repeats > 1 ? 0.3 * random.normal() : 0));
  return [
    aq.table({ id, a: measured(a), b: measured(b), c: measured(c) }),
    aq.table({
      id,
      time: id.map((i) => Math.min(death[i], censoring[i])),
      event: id.map((i) => death[i] <= censoring[i]),
    }),
  ];
}

const tallies = new Map();
function record(name, lower, upper, truth) {
  const [hits, all] = tallies.get(name) ?? [0, 0];
  tallies.set(name, [hits + Number(lower !== null && lower <= truth && truth <= upper), all + 1]);
}

async function simulateCoverage(setting) {
  const draw = (patients) => drawCohort(patients, setting);
  const fit = ([X, Y], ...columns) => fitModel(X.select("id", columns), Y, { method: "cox", minEpv: 0 });
  const training = draw(200);
  const models = { small: fit(training, "a"), large: fit(training, "a", "b", "c") };
  // Under heavy censoring hardly anyone is followed to the later times.
  const options = setting.rate > 1 ? { times: [0.1, 0.2, 0.3], unoTime: 0.4 } : { times: [0.3, 0.6, 1] };
  const population = draw(100_000);
  const truth = evaluateModels(models, ...population, { ...options, evaluator: "ipcw" });
  const censored = 1 - population[1].array("event").filter(Boolean).length / population[1].numRows();
  console.log(`${(100 * censored).toFixed(0)}% of the population are censored`);
  const [summary, byTime, differences] = [
    truth.summary.object(1),
    truth.byTime.object(4),
    truth.differences.objects(),
  ];

  for (let sample = 0; sample < SAMPLES; sample++) {
    const evaluation = evaluateModels(models, ...draw(PATIENTS), { ...options, bootstrap: 100, workers: 1 });
    const [row, atTime] = [evaluation.summary.object(1), evaluation.byTime.object(4)];
    for (const name of ["cIndex", "cIndexUno", "auc", "aucUno", "ibs"])
      record(name, row[`${name}Lower`], row[`${name}Upper`], summary[name]);
    for (const name of ["auc", "aucUno", "brier"])
      record(`${name} at one time`, atTime[`${name}Lower`], atTime[`${name}Upper`], byTime[name]);
    evaluation.differences.objects().forEach(({ versus, metric, lower, upper }, k) => {
      if (versus === "small") record(`difference in ${metric}`, lower, upper, differences[k].difference);
    });
  }

  // Cross-validation estimates how a method does, on average, when it is trained on four fifths of the rows.
  const [X, Y] = [population[0].slice(0, 20_000), population[1].slice(0, 20_000)];
  const outcome = {
    time: Float64Array.from(Y.array("time")),
    event: Uint8Array.from(Y.array("event"), Number),
  };
  const expected = [0, 0];
  for (let sample = 0; sample < 200; sample++) {
    const rows = draw(0.8 * PATIENTS);
    [fit(rows, "a"), fit(rows, "a", "b", "c")].forEach((model, m) => {
      expected[m] += concordance(outcome, Float64Array.from(model.predict(X).array("lp"))).cIndex / 200;
    });
  }
  for (let sample = 0; sample < NESTED_SAMPLES; sample++) {
    const [X, Y] = draw(PATIENTS);
    const contest = await compareMethods(
      X,
      Y,
      { cox: { method: "cox", minEpv: 0 } },
      {
        times: options.times,
        clinical: X.select("id", "a"),
        workers: 1,
      },
    );
    const row = contest.summary.object(2);
    const gap = contest.differences
      .objects()
      .find(({ versus, metric }) => versus === "clinical" && metric === "cIndex");
    record("nested cIndex", row.cIndexLower, row.cIndexUpper, expected[1]);
    record("nested difference in cIndex", gap.lower, gap.upper, expected[1] - expected[0]);
  }
}

for (const [label, setting] of Object.entries(SETTINGS)) {
  console.log(`\n${label}`);
  tallies.clear();
  random = new Random(1);
  await simulateCoverage(setting);
  for (const [name, [hits, all]] of tallies)
    console.log(`${name}: ${((100 * hits) / all).toFixed(1)}% of ${all}`);
}
