import * as aq from "arquero";
import { datasets } from "../../lib/index.ts";
import {
  BOOTSTRAPPED,
  resampleValidation,
  validationFigures,
  validationIntervals,
} from "../../lib/metrics/validation.ts";
import { Random } from "../../lib/numeric/random.ts";

export const tableOf = (rows) => aq.from(rows);

/** A validation's table, by measure. */
export const figuresOf = ({ summary }) =>
  Object.fromEntries(summary.objects().map((row) => [row.measure, row]));

export const estimatesOf = ({ summary }) =>
  Object.fromEntries(summary.objects().map((row) => [row.measure, row.estimate]));

const cutAt = (end, time, event) => ({ time: Math.min(time, end), event: Number(event && time <= end) });

/** The two cohorts as McLernon et al. (2023) prepare them. */
export async function breastCohorts() {
  const patient = (size, { age, pgr, er, nodes, grade }, days, event) => ({
    age,
    pgr,
    er,
    medium: Number(size === "20-50"),
    large: Number(size === ">50"),
    nodes: Math.min(nodes, 19),
    grade3: Number(grade === 3),
    ...cutAt(5, days / 365.25, event),
  });
  const rotterdam = (await datasets.rotterdam())
    .objects()
    .map((d) => patient(d.size, d, d.death && !d.recur ? d.dtime : d.rtime, d.recur || d.death));
  const gbsg = (await datasets.gbsg())
    .objects()
    .map((d) => patient(d.size > 50 ? ">50" : d.size > 20 ? "20-50" : "<=20", d, d.rfstime, d.status));
  return { development: tableOf(rotterdam), validation: tableOf(gbsg) };
}

export async function pbcDeaths() {
  const rows = (await datasets.pbc()).objects();
  return tableOf(
    rows.map(({ id, age, bili, albumin, edema, time, status }) => ({
      id,
      age,
      bili,
      albumin,
      edema,
      ...cutAt(1000, time, status === 2),
    })),
  );
}

/** Exponential times with the hazard exp(0.8 x), censored at the rate 0.4. */
export function exponentialRows(count, seed) {
  const random = new Random(seed);
  return Array.from({ length: count }, (_, i) => {
    const x = random.normal();
    const death = -Math.log(random.uniform()) / Math.exp(0.8 * x);
    const loss = -Math.log(random.uniform()) / 0.4;
    return { x, site: "ABCD"[i % 4], time: Math.min(death, loss), event: Number(death < loss) };
  });
}

/** The share of simulated studies whose interval holds the value of a very large one. The model is calibrated at a `slope` of 0.8. */
export function coverageOf(settings, { rows, studies, resamples, slope }) {
  const study = (count, seed) => {
    const patients = exponentialRows(count, seed);
    return {
      outcome: {
        time: Float64Array.from(patients, ({ time }) => time),
        event: Uint8Array.from(patients, ({ event }) => event),
      },
      risk: Float64Array.from(patients, ({ x }) => -Math.expm1(-settings.time * Math.exp(slope * x))),
    };
  };
  const truth = validationFigures(study(200_000, 0), settings);
  const measures = settings.measures.filter((measure) => BOOTSTRAPPED.includes(measure));
  const covered = Object.fromEntries(settings.measures.map((measure) => [measure, 0]));
  for (let seed = 1; seed <= studies; seed++) {
    const job = { rows: study(rows, seed), settings: { ...settings, measures } };
    const figures = Array.from({ length: resamples }, (_, b) => resampleValidation(job, 1000 * seed + b));
    for (const [measure, { lower, upper }] of Object.entries(
      validationIntervals(job.rows, settings, figures),
    ))
      covered[measure] += Number(lower <= truth[measure] && truth[measure] <= upper);
  }
  return Object.fromEntries(Object.entries(covered).map(([measure, count]) => [measure, count / studies]));
}
