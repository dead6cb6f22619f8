// Finds the number of rounds by cross-validation. All folds advance together, and stop once their summed likelihood has long ceased to rise.
import { foldRows, makeRuns } from "../../frame/folds.ts";
import { countEvents } from "../../frame/outcome.ts";
import { countPatients } from "../../frame/patients.ts";
import { withWorkspace } from "../../numeric/workspace.ts";
import { PartialLikelihood } from "../../survival/partial-likelihood.ts";
import { RiskSets } from "../../survival/risk-sets.ts";
import { Booster, type BoostingProblem } from "./learners.ts";

/** The likelihood is read after every so many rounds. */
const EVERY = 5;

export interface Stopping {
  readonly rounds: number;
  /** After 0, `every`, 2 `every`, … rounds: the cross-validated log-likelihood, less that at the start. */
  readonly gains: Float64Array;
  readonly every: number;
}

/** A fold is credited with what its rows add to the likelihood of the others (Verweij and van Houwelingen 1993). */
export function findRounds(problem: BoostingProblem, folds: number, most: number): Stopping {
  const { data, settings } = problem;
  const count = Math.min(folds, countPatients(data), Math.max(countEvents(data), 2));
  const [run] = makeRuns(data, { folds: count, runs: 1, seed: settings.seed });
  return withWorkspace((space) => {
    const all = new PartialLikelihood(space, new RiskSets(data));
    const boosters = run.labels.map(
      (_, fold) => new Booster(space, problem, Int32Array.from(foldRows(run, fold).train), fold + 1),
    );
    const heldOut = (): number =>
      boosters.reduce((total, booster) => total + all.evaluate(booster.lp) - booster.evaluate(), 0);
    const start = heldOut();
    const gains = [0];
    let best = 0;
    const patience = (): number => 2 / settings.learningRate + best * EVERY * 0.25;
    while (gains.length * EVERY <= most && (gains.length - best) * EVERY <= patience()) {
      for (const booster of boosters) {
        for (let round = 0; round < EVERY; round++) booster.round();
        booster.trees.length = 0;
      }
      if (gains[gains.push(heldOut() - start) - 1] > gains[best]) best = gains.length - 1;
    }
    return { rounds: best * EVERY, gains: Float64Array.from(gains), every: EVERY };
  });
}
