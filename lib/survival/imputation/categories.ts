// Draws missing categories from a multinomial logistic model, which for two levels is the logistic one.
// The coefficients are drawn by a fit under Bayesian bootstrap weights (Rubin 1981; Newton and Raftery 1994). Unlike a draw from
// the normal approximation, that keeps a rare level rare. A weak prior keeps the fit finite under separation.
import { MultinomialModel, probabilitiesOf } from "../../numeric/multinomial.ts";
import type { Random } from "../../numeric/random.ts";
import type { Regression } from "./matching.ts";

/** The precisions of normal priors, with standard deviations of 2.5 for a slope (Gelman et al. 2008) and 10 for an intercept. */
const PRIOR = { slope: 1 / 2.5 ** 2, intercept: 1 / 10 ** 2 };
/** Of the Newton decrement: the fit is then within a tenth of a standard error of its maximum, and takes one more step. */
const TOLERANCE = 0.01;

/** The model of one column within one chain. */
export class CategoryModel {
  private readonly levels: number;
  private readonly model: MultinomialModel;

  constructor(levels: number) {
    this.levels = levels;
    this.model = new MultinomialModel(levels, { prior: PRIOR, tolerance: TOLERANCE });
  }

  /** The codes of the missing rows. */
  draw(regression: Regression, random: Random): Float64Array {
    const { observed, missing, y } = regression;
    const weights = y.map(() => -Math.log(random.uniform()));
    const beta = this.model.fit(observed, y, weights);
    const { rows, data } = probabilitiesOf(missing, beta);
    return new Float64Array(rows).map((_, i) => {
      let left = random.uniform();
      for (let code = 1; code < this.levels; code++) {
        left -= data[(code - 1) * rows + i];
        if (left < 0) return code;
      }
      return 0;
    });
  }
}
