// The SIMD routines, in AssemblyScript. Arguments of type usize are sizes, or byte addresses of f64 data;
// matrices are column-major. ../routines.ts, ../sweep.ts and ../trees.ts are the only callers.
export { screen, standardize, sweep } from "./descent";
export { exp } from "./exp";
export { gramScratch, pooledScatter, weightedGram } from "./gram";
export { radixOrder, radixScratch } from "./sorting";
export {
  addLeafCounts,
  addLeafValues,
  bestSplit,
  gatherStatistics,
  logRankStatistics,
  partition,
  sumPeriods,
} from "./trees";
export {
  axpy,
  crossTimes,
  dot,
  gather,
  largest,
  multiply,
  outliving,
  recenter,
  reciprocal,
  solveFactored,
  times,
  timesAt,
} from "./vectors";

/** The first free address: below it lie this module's constants. */
export function heapBase(): usize {
  return __heap_base;
}
