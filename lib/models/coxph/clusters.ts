// Which rows of a Cox fit belong together, and how many patients stand behind each of its terms.
import { SurvlabError } from "../../base/errors.ts";
import { Design } from "../../frame/formula/design.ts";
import { nameInFormula } from "../../frame/formula/syntax.ts";
import type { Term } from "../../frame/formula/terms/term.ts";
import { asFactor } from "../../frame/formula/variable.ts";
import { dependenceOf, rowsByPatient } from "../../frame/patients.ts";
import { patientsBehind } from "../../survival/cautions.ts";
import type { Sample } from "../../survival/sample.ts";
import type { CoxphOptions } from "./options.ts";
import type { CoxTraining } from "./record.ts";

type Clusters = CoxTraining["clusters"];

/** The clusters that the formula or the options name. */
export function namedClusters({ formula, frame }: Sample, { cluster, robust }: CoxphOptions): Clusters {
  if (cluster !== undefined && formula.cluster !== undefined)
    throw new SurvlabError("Give the cluster either in the formula or as an option, not both.");
  const expression = cluster === undefined ? formula.cluster : nameInFormula(cluster);
  if (expression === undefined) return undefined;
  if (robust === false)
    throw new SurvlabError(
      "A cluster serves only the robust variance. Leave out either it or robust: false.",
    );
  const { values, levels } = asFactor(frame.value(expression));
  if (levels.length < 2)
    throw new SurvlabError(`All rows are in one cluster of ${expression}, and a robust variance needs many.`);
  return { codes: new Int32Array(values), levels };
}

/** Whether a patient's rows depend on each other in a way that the formula does not allow for, as strata(id) would. */
export function hasDependentRows({ data, formula, patientColumn }: Sample): boolean {
  return dependenceOf(data) !== undefined && !formula.columns.includes(patientColumn!);
}

/** Each patient as a cluster; undefined when each has one row. */
export function patientClusters({ data, patientIds }: Sample): Clusters {
  const levels = data.patients && rowsByPatient(data).map(([first]) => String(patientIds![first]));
  return levels && levels.length > 1 ? { codes: data.patients!, levels } : undefined;
}

const isOrdinary = (term: Term): boolean =>
  !term.timed && !term.penalty && !term.smooth && !term.functions?.length;

/** By column of the design, as `patientsBehind`. A penalty or a curve spreads a term over all patients. */
export function patientsBehindTerms(design: Design, { frame, data }: Sample): number[] {
  const ordinary = new Design(design.terms.filter(isOrdinary));
  const counts = patientsBehind(ordinary.matrix(frame), data);
  let next = 0;
  return design.terms.flatMap((term) => term.names.map(() => (isOrdinary(term) ? counts[next++] : Infinity)));
}
