// One chain of imputation by chained equations (van Buuren 2018, chapter 4). The gaps start as random observed values.
// Then each incomplete variable in turn is drawn anew, given the outcome and the current values of all the others.
import { column, type Dense } from "../../numeric/dense.ts";
import { Random } from "../../numeric/random.ts";
import { indices, mean, observed, standardDeviation, take, where } from "../../numeric/vectors.ts";
import { withWorkspace, type Workspace } from "../../numeric/workspace.ts";
import { CategoryModel } from "./categories.ts";
import { drawByMatching } from "./matching.ts";

export interface ChainVariable {
  /** Numbers, or codes from 0, with NaN for a gap. There is one for each row or, if `byPatient`, each patient. */
  readonly values: Float64Array;
  /** How many categories it has. Absent for numbers. */
  readonly levels?: number;
  readonly byPatient: boolean;
}

/** Predictors, for the variables of rows and for those of patients. */
export interface PredictorColumns {
  readonly ofRows: readonly Float64Array[];
  readonly ofPatients: readonly Float64Array[];
}

/** Where patients have several rows: by row its patient, and by patient the number of rows. */
export interface PatientRows {
  readonly codes: Int32Array;
  readonly sizes: Float64Array;
}

export interface ChainData {
  readonly variables: readonly ChainVariable[];
  readonly outcome: PredictorColumns;
  readonly patients?: PatientRows;
  readonly iterations: number;
  readonly donors: number;
}

/** What a chain gives for one variable. */
export interface ChainDraws {
  /** The last values of its gaps. */
  readonly imputed: Float64Array;
  /** After each iteration, the mean of those values; for categories, the share with the code 0. */
  readonly trace: number[];
}

export function gapsOf({ values }: ChainVariable): number[] {
  return where(values.length, (i) => Number.isNaN(values[i]));
}

/** Gives the function that puts values on the scale of `reference`: mean 0 and standard deviation 1. */
export function standardizer(reference: Float64Array): (values: Float64Array) => Float64Array {
  const center = mean(reference);
  const scale = standardDeviation(reference) || 1;
  return (values) => values.map((value) => (value - center) / scale);
}

export function patientMeans(values: Float64Array, { codes, sizes }: PatientRows): Float64Array {
  const means = new Float64Array(sizes.length);
  for (let i = 0; i < codes.length; i++) means[codes[i]] += values[i] / sizes[codes[i]];
  return means;
}

/** For each row, the mean of its patient's other rows, shrunk towards 0 by one row more. */
function otherRowsMean(values: Float64Array, patients: PatientRows): Float64Array {
  const means = patientMeans(values, patients);
  return values.map((value, i) => means[patients.codes[i]] - value / patients.sizes[patients.codes[i]]);
}

/** The intercept and `columns`, at these rows. */
function matrixAt(space: Workspace, columns: readonly Float64Array[], rows: Int32Array): Dense {
  const x = space.rawMatrix(rows.length, columns.length + 1);
  column(x, 0).fill(1);
  columns.forEach((values, j) => {
    const out = column(x, j + 1);
    for (let i = 0; i < rows.length; i++) out[i] = values[rows[i]];
  });
  return x;
}

/** A variable with its gaps filled, as a chain has it at one moment. */
class FilledVariable {
  readonly gaps: Int32Array;
  readonly trace: number[] = [];
  imputed!: Float64Array;
  /** What it contributes to the models of the others. */
  predictors!: PredictorColumns;
  private readonly variable: ChainVariable;
  private readonly data: ChainData;
  private readonly known: Int32Array;
  private readonly y: Float64Array;
  private readonly values: Float64Array;
  private readonly encode: () => Float64Array[];
  private readonly model?: CategoryModel;

  constructor(variable: ChainVariable, data: ChainData, random: Random) {
    const { levels } = variable;
    const values = variable.values.slice();
    const y = observed(variable.values);
    this.variable = variable;
    this.data = data;
    this.values = values;
    this.y = y;
    this.gaps = Int32Array.from(gapsOf(variable));
    this.known = Int32Array.from(where(values.length, (i) => !Number.isNaN(values[i])));
    if (levels === undefined) {
      const standardize = standardizer(y);
      this.encode = () => [standardize(values)];
    } else {
      const indicator = (codes: Float64Array, k: number): Float64Array =>
        codes.map((code) => Number(code === k + 1));
      const shares = indices(levels - 1).map((k) => mean(indicator(y, k)));
      this.encode = () => shares.map((share, k) => values.map((code) => Number(code === k + 1) - share));
      this.model = new CategoryModel(levels);
    }
    this.fill(Float64Array.from(this.gaps, () => y[random.index(y.length)]));
  }

  private fill(imputed: Float64Array): void {
    const { gaps, values } = this;
    const { patients } = this.data;
    for (let k = 0; k < gaps.length; k++) values[gaps[k]] = imputed[k];
    this.imputed = imputed;
    const columns = this.encode();
    this.predictors = this.variable.byPatient
      ? { ofRows: columns.map((own) => take(own, patients!.codes)), ofPatients: columns }
      : { ofRows: columns, ofPatients: patients ? columns.map((own) => patientMeans(own, patients)) : [] };
  }

  redraw(others: readonly PredictorColumns[], random: Random): void {
    const { byPatient } = this.variable;
    const { patients, donors } = this.data;
    const columns = others.flatMap(({ ofRows, ofPatients }) => (byPatient ? ofPatients : ofRows));
    if (patients && !byPatient)
      columns.push(...this.predictors.ofRows.map((own) => otherRowsMean(own, patients)));
    const imputed = withWorkspace((space) => {
      const regression = {
        observed: matrixAt(space, columns, this.known),
        missing: matrixAt(space, columns, this.gaps),
        y: this.y,
      };
      return this.model?.draw(regression, random) ?? drawByMatching(regression, donors, random);
    });
    this.fill(imputed);
    this.trace.push(mean(this.model ? imputed.map((code) => Number(code === 0)) : imputed));
  }
}

/** A task: one imputation, with an entry for each variable. */
export function runChain(data: ChainData, seed: number): ChainDraws[] {
  const random = new Random(seed);
  const variables = data.variables.map((variable) => new FilledVariable(variable, data, random));
  // A constant needs no model.
  const incomplete = variables.filter(({ gaps }, k) => gaps.length > 0 && data.variables[k].levels !== 1);
  for (let iteration = 0; iteration < data.iterations; iteration++) {
    for (const variable of incomplete) {
      const others = variables.filter((other) => other !== variable).map(({ predictors }) => predictors);
      variable.redraw([data.outcome, ...others], random);
    }
  }
  return variables.map(({ imputed, trace }) => ({ imputed, trace }));
}
