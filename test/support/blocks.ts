import { cohortOf } from "../../lib/frame/cohort.ts";
import { fitModel } from "../../lib/index.ts";
import { pipelineSettings } from "../../lib/models/pipeline/options.ts";
import { finishPipeline } from "../../lib/models/pipeline/pipeline.ts";
import { RiskSets } from "../../lib/survival/risk-sets.ts";

/** One Cox fit on the components of a model for each block, which is all that interpretation asks of a multiblock model. */
export function joinBlocks(X, Y, optionsByBlock) {
  const offers = Object.entries(X).map(([block, table]) => {
    const { stages, cox, training } = fitModel(table, Y, optionsByBlock[block]).record;
    return {
      stage: { ...stages[0], block },
      names: cox.terms.map((term) => `${term}_${block}`),
      values: training.terms,
    };
  });
  const cohort = cohortOf(X, Y);
  const origin = {
    method: "blocks",
    label: "Blocks",
    supervised: true,
    warnings: [],
    dropped: [],
    details: {},
    converged: true,
  };
  return finishPipeline(origin, offers, cohort, new RiskSets(cohort.outcome), pipelineSettings({}));
}
