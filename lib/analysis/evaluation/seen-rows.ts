// Notices training patients among the rows that are passed as test rows, so that their figures can be labelled.
import { formatCount } from "../../base/text.ts";
import type { Remarks } from "../../frame/table.ts";
import type { Model } from "../../models/contract/model.ts";
import { trainingRowsAmong, type KnownRows } from "../../models/contract/seen-rows.ts";

/** How many of some rows a model knows. */
export interface Seen {
  /** Undefined for a model that was saved without its rows. */
  readonly trained?: number;
  /** Those that its external model was fitted to. */
  readonly borrowed: number;
}

export function seenBy({ record: { training } }: Model, rows: KnownRows): Seen {
  if (!training) return { borrowed: 0 };
  return {
    trained: trainingRowsAmong(training, rows).length,
    borrowed: training.borrowed ? trainingRowsAmong(training.borrowed, rows).length : 0,
  };
}

/** What a title calls `count` rows, given what each model has `seen` of them. */
export function rowsLabel(seen: readonly Seen[], count: number): string {
  if (seen.every(({ trained }) => trained === count)) return "training rows";
  const isUnsure = seen.some(({ trained }) => trained === undefined);
  if (seen.some(({ trained }) => trained) && !isUnsure) return "training and test rows";
  return isUnsure || seen.some(({ borrowed }) => borrowed) ? "the given rows" : "test rows";
}

export function seenRemarks(name: string, { trained, borrowed }: Seen): Remarks {
  const tooGood = (count: number): string =>
    `${formatCount(count)} of these rows or their patients, so its figures are too good`;
  return {
    notes:
      trained === undefined
        ? [`${name} was saved without its patients, so it cannot tell whether it was trained on these.`]
        : [],
    warnings: [
      ...(trained ? [`${name} was trained on ${tooGood(trained)}.`] : []),
      ...(borrowed
        ? [`${name} borrows from an external model that was trained on ${tooGood(borrowed)}.`]
        : []),
    ],
  };
}
