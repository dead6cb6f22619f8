import * as aq from "arquero";
import { coxph, imputeMultiple } from "../../lib/index.ts";
import { Random } from "../../lib/numeric/random.ts";

export const TRUE_EFFECTS = { z: 0.4, x: 0.5, treated: -0.5, gradeB: 0.3, gradeC: 0.6 };

/** A cohort in which three covariates are missing at random, given `z` and the event. A third of the rows is complete. */
export function incompleteCohort(rows, seed) {
  const random = new Random(seed);
  const chance = (logOdds) => random.uniform() < 1 / (1 + Math.exp(-logOdds));
  return aq.from(
    Array.from({ length: rows }, () => {
      const z = random.normal();
      const x = 0.5 * z + random.normal();
      const treated = Number(chance(0.5 * x));
      const grade = chance(0.4 * z - 0.7) ? "C" : chance(0) ? "B" : "A";
      const lp = 0.4 * z + 0.5 * x - 0.5 * treated + (TRUE_EFFECTS[`grade${grade}`] ?? 0);
      const death = -Math.log(random.uniform()) / Math.exp(lp);
      const censoring = 2 * random.uniform();
      const event = Number(death < censoring);
      const seen = (value, logOdds) => (chance(logOdds) ? null : value);
      return {
        time: Math.min(death, censoring),
        event,
        z,
        x: seen(x, -1.3 + 0.5 * z + event),
        treated: seen(treated, -0.5 - 0.5 * z - event),
        grade: seen(grade, -1.2 + 0.5 * z),
      };
    }),
  );
}

/** By coefficient, the share of 95% intervals that hold the truth, and the mean error. */
export async function imputationCoverage({ cohorts, rows, ...options }) {
  const tallies = Object.keys(TRUE_EFFECTS).map((term) => ({ term, coverage: 0, bias: 0 }));
  for (let seed = 1; seed <= cohorts; seed++) {
    const imputed = await imputeMultiple(incompleteCohort(rows, seed), { seed, workers: 1, ...options });
    const pooled = imputed.pool((table) => coxph(table, "Surv(time, event) ~ z + x + treated + grade"));
    pooled.coefficients.objects().forEach(({ term, coef, lower, upper }, j) => {
      const ratio = Math.exp(TRUE_EFFECTS[term]);
      tallies[j].coverage += Number(lower < ratio && ratio < upper) / cohorts;
      tallies[j].bias += (coef - TRUE_EFFECTS[term]) / cohorts;
    });
  }
  return tallies;
}
