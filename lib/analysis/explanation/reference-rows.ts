// Patients and the rows that they are compared with, in one pool: the patients first.
import { SurvlabError } from "../../base/errors.ts";
import { blockCells, type Block } from "../../frame/block.ts";
import type { PredictorTables } from "../../frame/predictors.ts";
import { cellsOf, hasColumn, type Cells } from "../../frame/table.ts";
import { indicatorName } from "../../frame/verbs/encode-factors.ts";
import { poolOfTables, type Pool, type PoolColumn } from "../../models/contract/mixed-rows.ts";
import type { Model } from "../../models/contract/model.ts";
import type { Strata } from "../../models/contract/strata.ts";
import { column } from "../../numeric/dense.ts";

const joined = (first: Cells, second: Cells): Cells => [...Array.from(first), ...Array.from(second)];

/** The model can predict both, so it reads no column that only one of them has. */
export function poolWithReference(patients: PredictorTables, reference: PredictorTables): Pool {
  const columns = poolOfTables(patients).columns.flatMap((own) => {
    const table = reference.tableWith(own.name, own.block);
    return table ? [{ ...own, cells: joined(own.cells, cellsOf(table, own.name)) }] : [];
  });
  return { columns };
}

/**
 * A model keeps its training rows as its steps left them, so the patients go through those steps too. The indicators of a text
 * column stay one variable.
 */
export function poolWithTraining(model: Model, patients: PredictorTables, withStrata: boolean): Pool {
  const { training, preprocessing } = model.record;
  if (!training?.blocks && !training?.columns)
    throw new SurvlabError(
      "explainPatients needs a set of rows to compare the patients with, and this model does not keep its training rows. Pass some, as in { reference: train.X }.",
    );
  const prepared = model.prepared(patients);
  const text = [...(preprocessing?.blocks ?? []), preprocessing?.covariates]
    .flatMap((part) => part?.text ?? [])
    .sort((a, b) => b.length - a.length);
  const variableOf = (name: string): string =>
    patients.tableWith(name) ? name : (text.find((own) => name.startsWith(indicatorName(own, ""))) ?? name);
  const pooled = (name: string, own: Cells, stored: Cells): PoolColumn => ({
    name,
    variable: variableOf(name),
    cells: joined(own, stored),
  });

  if (training.columns) {
    const own = prepared.table();
    const stored = model.trainingSource("explainPatients").table();
    const names = stored.columnNames().filter((name) => hasColumn(own, name));
    return {
      isPrepared: true,
      columns: names.map((name) => pooled(name, cellsOf(own, name), cellsOf(stored, name))),
    };
  }

  const ofBlock = (block: Block): PoolColumn[] =>
    block.columns.map((name) => {
      const own = block.factors?.some((factor) => factor.column === name)
        ? cellsOf(prepared.table(block.name), name)
        : prepared.numbers([name], block.name).data;
      return { ...pooled(name, own, blockCells(block, name)), block: block.name };
    });
  const { blocks = [], covariates, outcome } = training;
  const ofCovariates = (covariates?.columns ?? []).map((name, j): PoolColumn => {
    const own = prepared.covariates
      ? column(prepared.covariates, j)
      : cellsOf(patients.tableWith(name)!, name);
    return { ...pooled(name, own, column(covariates!.values, j)), role: "covariate" };
  });
  const columns = [...blocks.flatMap(ofBlock), ...ofCovariates];
  const strata = withStrata && outcome.strata && model.forecast(patients).strata?.();
  if (strata) {
    const name = (model.record as { strata?: Strata }).strata?.column ?? "stratum";
    columns.push({ ...pooled(name, Array.from(strata), Array.from(outcome.strata!)), role: "strata" });
  }
  return { isPrepared: true, columns };
}
