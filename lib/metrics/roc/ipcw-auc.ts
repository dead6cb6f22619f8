// The cumulative/dynamic AUC by inverse probability of censoring weights (Uno et al. 2007; Blanche et al. 2013).
// It depends on the marker through its ranks alone.
import { plus } from "../../numeric/algebra.ts";
import { denseRanks, order } from "../../numeric/sorting.ts";
import { take, type Numbers } from "../../numeric/vectors.ts";
import { dataRows, type SurvivalData } from "../../survival/data.ts";
import { CensoringWeights, followedThrough } from "../censoring.ts";
import { areaBetween, delongInfluence } from "./area.ts";

/** Gives each row's weight as a case and as a control. Whoever had a competing event is a control. */
function casesAndControls(data: SurvivalData, censoring: CensoringWeights): (at: number) => Float64Array[] {
  const eventWeights = censoring.ofEvents();
  const competingWeights = censoring.ofCompeting();
  return (at) => {
    // Without competing events the controls all share 1 / G, which then cancels.
    const inverse = competingWeights ? censoring.inverseAfter(censoring.passedAt(at)) : 1;
    return [
      eventWeights.map((weight, i) => (data.time[i] <= at ? weight : 0)),
      censoring.weights.map((weight, i) =>
        data.time[i] > at ? weight * inverse : (competingWeights?.[i] ?? 0),
      ),
    ];
  };
}

/** Each row's weight as a case and as a control at one time. */
export function ipcwMasses(outcome: SurvivalData, at: number): Float64Array[] {
  const data = followedThrough(outcome, [at]);
  return casesAndControls(data, new CensoringWeights(data))(at);
}

export function ipcwAuc(outcome: SurvivalData, marker: Float64Array, times: Numbers): number[] {
  const ascending = order(marker);
  const data = dataRows(followedThrough(outcome, times), ascending);
  const weightsAt = casesAndControls(data, new CensoringWeights(data));
  const markers = take(marker, ascending);
  return Array.from(times, (at) => {
    const [cases, controls] = weightsAt(at);
    return areaBetween(cases, controls, markers);
  });
}

/** For each time, each row's influence on that AUC, allowing for the censoring being estimated. */
export function ipcwInfluence(outcome: SurvivalData, marker: Float64Array, times: Numbers): Float64Array[] {
  const data = followedThrough(outcome, times);
  const censoring = new CensoringWeights(data);
  const weightsAt = casesAndControls(data, censoring);
  const ranking = denseRanks(marker);
  return Array.from(times, (at) => {
    const [cases, controls] = weightsAt(at);
    const direct = delongInfluence(cases, controls, ranking);
    const parts = new Float64Array(censoring.table.time.length + 1);
    const passed = censoring.passedAt(at);
    direct.forEach((part, i) => (parts[Math.min(censoring.place[i], passed)] += part));
    return plus(direct, censoring.influenceOn(parts));
  });
}
