// The influence function of survival standardised with a Cox model (Ozenne, Scheike, Stærk and Gerds 2020).
//
// The estimate is S(t) = Σ vᵢ exp(-rᵢ H(t)), over a population with shares v and relative risks r. A patient moves it in three ways:
// as a member of the population, through the baseline hazard H at fixed β, and through β.
import type { PredictorSource } from "../../../frame/predictors.ts";
import type { CoxModelFit } from "../../../models/contract/cox/cox-fit.ts";
import { detailedBaselines } from "../../../models/contract/cox/exposure.ts";
import { scoresOf } from "../../../models/contract/cox/residuals.ts";
import type { Model, Training } from "../../../models/contract/model.ts";
import { innerProduct } from "../../../numeric/algebra.ts";
import { crossTimes, product, times } from "../../../numeric/routines.ts";
import { countAtMost } from "../../../numeric/sorting.ts";
import { extent, groupsOf, indices } from "../../../numeric/vectors.ts";
import { linearPredictor } from "../../../survival/linear-predictor.ts";
import { likelihoodAt } from "../../../survival/partial-likelihood.ts";
import type { Estimate } from "./estimates.ts";
import type { Population } from "./population.ts";

/** The model's Cox fit, if its estimates are smooth sums over the training rows. */
export function fitWithInfluence(model: Model): CoxModelFit | undefined {
  const fit = model.abilities.coxFit?.();
  if (!fit?.variance || fit.design.timed || fit.hasFrailty || fit.exactTies) return undefined;
  return model.record.training && fit;
}

/** For each training row, how much it moves the cumulative hazard of its stratum up to a time: w ∫ dM / S₀. */
function baselineInfluence(fit: CoxModelFit): (time: number) => Float64Array {
  const [{ sets, lp, rows }] = fit.rows("adjustedCurves").pieces(fit);
  const { risk, ofEvent, ofExposure } = likelihoodAt(sets, lp, (likelihood) => {
    const inverse = likelihood.total.map((total) => Math.exp(-likelihood.shift) / total);
    return {
      risk: likelihood.risk.slice(),
      ofEvent: sets.averageBySlot(inverse),
      ofExposure: inverse.map((value, k) => value * likelihood.hazard[k]),
    };
  });
  return (time) => {
    const exposure = sets.sumOverSteps(
      ofExposure.map((value, k) => (sets.slotTime[sets.stepSlot[k]] <= time ? value : 0)),
    );
    const influence = new Float64Array(sets.rows);
    for (let i = 0; i < sets.rows; i++) {
      const jump = sets.data.event[i] && sets.data.time[i] <= time ? ofEvent[sets.exitSlot[i]] : 0;
      influence[rows[i]] = sets.weights[i] * (jump - risk[i] * exposure[i]);
    }
    return influence;
  };
}

/**
 * The independent unit of each training row and of each member of the population. A member is a training patient if the ids and
 * the linear predictors agree, and otherwise a new unit.
 */
function unitsOf(
  training: Training,
  population: Population,
  lp: Float64Array,
): { ofTraining: Int32Array; ofMembers: Int32Array; count: number } {
  const rows = indices(training.lp.length);
  const ofTraining = training.clusters?.codes ?? training.outcome.patients ?? Int32Array.from(rows);
  const keys = (training.patientIds ?? training.ids ?? rows.map((i) => i + 1)).map(String);
  const known = new Map(groupsOf(keys).map((own) => [keys[own[0]], own]));
  const first = extent(ofTraining)[1] + 1;
  const others = new Map<string, number>();
  const ofMembers = Int32Array.from(population.patients, (key, i) => {
    const same = known.get(key)?.find((row) => Math.abs(training.lp[row] - lp[i]) < 1e-8);
    if (same !== undefined) return ofTraining[same];
    if (!others.has(key)) others.set(key, first + others.size);
    return others.get(key)!;
  });
  return { ofTraining, ofMembers, count: first + others.size };
}

/** `treated` has the population under each treatment, after the model's steps. */
export function coxEstimates(
  model: Model,
  fit: CoxModelFit,
  population: Population,
  treated: readonly PredictorSource[],
): (time: number) => Estimate[] {
  const training = model.training("adjustedCurves");
  const { shares } = population;
  const baselines = detailedBaselines(fit);
  const hazardInfluence = baselineInfluence(fit);
  const dfbeta = product(scoresOf(fit.rows("adjustedCurves"), fit, true), fit.variance!);
  const units = unitsOf(training, population, model.forecast(population.source).lp);
  const arms = treated.map((source) => {
    const { columns, offset, strata } = fit.subjects(source);
    const x = columns();
    const risk = linearPredictor(x, fit).map((lp, i) => Math.exp(lp + offset[i]));
    return { x, risk, strata };
  });

  return (time) => {
    // By stratum: H, a sum that is not needed here, then ∫ x̄ dH for each column.
    const sums = baselines.map(({ time: steps, running }) =>
      running.map((values) => values[countAtMost(steps, time)]),
    );
    const ofHazard = hazardInfluence(time);
    return arms.map(({ x, risk, strata }) => {
      const each = new Float64Array(risk.length);
      const exposures = new Float64Array(risk.length);
      // By stratum, -∂S/∂H.
      const slopes = new Float64Array(baselines.length);
      for (let i = 0; i < risk.length; i++) {
        const hazard = sums[strata[i]][0];
        each[i] = Math.exp(-risk[i] * hazard);
        const slope = shares[i] * each[i] * risk[i];
        slopes[strata[i]] += slope;
        exposures[i] = slope * hazard;
      }
      const survival = sums.some(([hazard]) => hazard > 0) ? innerProduct(shares, each) : 1;
      const gradient = crossTimes(x, exposures).map(
        (value, j) =>
          value -
          innerProduct(
            slopes,
            sums.map((own) => own[j + 2]),
          ),
      );
      const ofBeta = times(dfbeta, gradient);
      const influence = new Float64Array(units.count);
      for (let i = 0; i < each.length; i++) influence[units.ofMembers[i]] += shares[i] * (each[i] - survival);
      for (let i = 0; i < ofBeta.length; i++)
        influence[units.ofTraining[i]] -= ofBeta[i] + slopes[training.outcome.strata?.[i] ?? 0] * ofHazard[i];
      return { survival, influence };
    });
  };
}
