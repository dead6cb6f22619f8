import { groupRules, pathRules, type GroupOptions, type PathOptions } from "./options.ts";
import { pathOf } from "./path-method.ts";
import { glmnetGrid, glmnetRatio } from "./path.ts";

export interface CoxnetOptions extends PathOptions, GroupOptions {}

/** The Cox model with an elastic-net penalty (Simon et al. 2011), on glmnet's grid and with its early stop. */
export const coxnet = pathOf<CoxnetOptions>(
  {
    name: "coxnet",
    label: "Penalised Cox",
    defaults: () => ({ alpha: 1, scale: true }),
    grid: (largest, { lambdaCount, lambdaRatio }, shape) =>
      glmnetGrid(largest, lambdaCount, lambdaRatio ?? glmnetRatio(shape)),
    stopsEarly: true,
  },
  { ...pathRules, ...groupRules },
);
