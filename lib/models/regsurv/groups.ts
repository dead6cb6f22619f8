// Penalties by name. A group G costs λ × weight × (alpha √|G| ‖β‖ + (1 - alpha) ‖β‖² / 2).
import { SurvlabError } from "../../base/errors.ts";
import { didYouMean, quote, quoteList } from "../../base/text.ts";
import type { Block } from "../../numeric/optimize/penalty.ts";
import type { PenaltyKind, RegsurvSettings } from "./options.ts";
import { termLayout, unpenalizedCount, type RegsurvStructure } from "./structure.ts";

export interface Mix {
  readonly alpha: number;
  readonly weight: number;
}

export interface PenaltyGroup extends Mix {
  readonly members: readonly number[];
}

const KINDS = {
  lasso: { alpha: 1, weight: 1 },
  ridge: { alpha: 0, weight: 1 },
  none: { alpha: 0, weight: 0 },
};

const mixOf = (kind: PenaltyKind, usual: Mix): Mix =>
  typeof kind === "string" ? KINDS[kind] : { ...usual, ...kind };

/** The coefficients that each name stands for. What was set aside, such as a constant column, stands for none. */
function namesOf(
  structure: RegsurvStructure,
  { baselineDf, timeVaryingDf }: RegsurvSettings,
  constantColumns: readonly string[],
): Map<string, number[]> {
  const { baseline, changes, names } = termLayout(structure);
  const numbered = (stem: string, count: number): string[] =>
    Array.from({ length: count }, (_, k) => `${stem}${k + 1}`);
  const changing = [...constantColumns, ...structure.varying.map((j) => structure.covariates[j])].map(
    (name) => `${name}:time`,
  );
  const absent = [
    ...constantColumns,
    ...changing,
    ...numbered("baseline", baselineDf),
    ...changing.flatMap((stem) => numbered(stem, timeVaryingDf)),
  ];
  const twice = new Set(names).size < names.length && names.find((name, j) => names.indexOf(name) < j);
  if (twice)
    throw new SurvlabError(
      `X has a column ${quote(twice)}, and regsurv names a term of its own so. Rename the column.`,
    );
  return new Map([
    ...absent.map((name): [string, number[]] => [name, []]),
    ["baseline", baseline],
    ...changes.map((own, k): [string, number[]] => [changing[constantColumns.length + k], own]),
    ...names.slice(1).map((name, j): [string, number[]] => [name, [j + 1]]),
  ]);
}

export function penaltyGroups(
  structure: RegsurvStructure,
  settings: RegsurvSettings,
  constantColumns: readonly string[],
): PenaltyGroup[] {
  const { baseline, covariates, names } = termLayout(structure);
  const known = namesOf(structure, settings, constantColumns);
  const find = (option: string, name: string): number[] => {
    if (known.has(name)) return known.get(name)!;
    const fault =
      name === names[0]
        ? "which is never penalised."
        : `which is no term of the model.${didYouMean(name, known.keys()) || ` It has ${quoteList(names.slice(1), 8)}.`}`;
    throw new SurvlabError(`${option} names ${quote(name)}, ${fault}`);
  };
  const { groups = {} } = settings;
  const lists: [string, readonly string[]][] = Array.isArray(groups)
    ? groups.map((terms) => [terms.join(" + "), terms])
    : Object.entries(groups);
  const named = new Map(
    lists.map(([name, terms]) => [name, [...new Set(terms.flatMap((term) => find("groups", term)))]]),
  );
  const free = new Set([0, ...covariates.slice(0, unpenalizedCount(structure))]);
  const mixes = names.map((_, j): Mix => {
    if (free.has(j)) return KINDS.none;
    return j <= baseline.length ? KINDS.ridge : { alpha: settings.alpha, weight: 1 };
  });
  // The narrower name wins.
  const exceptions = Object.entries(settings.penalties ?? {}).map(([name, kind]) => ({
    kind,
    members: named.get(name) ?? find("penalties", name),
  }));
  for (const { kind, members } of exceptions.sort((a, b) => b.members.length - a.members.length))
    for (const j of members) mixes[j] = mixOf(kind, mixes[j]);
  for (const [name, factor] of Object.entries(settings.penaltyFactors ?? {}))
    for (const j of named.get(name) ?? find("penaltyFactors", name))
      mixes[j] = { ...mixes[j], weight: factor * mixes[j].weight };

  const grouped = new Set<number>();
  for (const [name, members] of named) {
    const taken = members.find((j) => grouped.has(j));
    if (taken !== undefined)
      throw new SurvlabError(`${quote(names[taken])} is in two groups, and may be in one only.`);
    if (
      members.some(
        (j) => mixes[j].alpha !== mixes[members[0]].alpha || mixes[j].weight !== mixes[members[0]].weight,
      )
    )
      throw new SurvlabError(
        `The terms of the group ${quote(name)} have different penalties. Give the group one, in penalties.`,
      );
    members.forEach((j) => grouped.add(j));
  }
  const all = [...named.values(), ...names.map((_, j) => (grouped.has(j) ? [] : [j]))];
  return all.filter(({ length }) => length > 0).map((members) => ({ members, ...mixes[members[0]] }));
}

/** The kinks of the penalty at `lambda`, and each coefficient's ridge weight. */
export function groupPenalty(
  groups: readonly PenaltyGroup[],
  lambda: number,
  size: number,
): { blocks: Block[]; ridge: Float64Array } {
  const ridge = new Float64Array(size);
  const blocks = groups.map(({ members, alpha, weight }): Block => {
    for (const j of members) ridge[j] = lambda * weight * (1 - alpha);
    const norm = lambda * weight * alpha * Math.sqrt(members.length);
    return norm === 0 ? { members } : members.length === 1 ? { members, lasso: [norm] } : { members, norm };
  });
  return { blocks, ridge };
}
