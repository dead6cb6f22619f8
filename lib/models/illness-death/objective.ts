// The penalties of Reeder, Lu and Haneuse (2023). SCAD and MCP are a lasso plus a smooth concave part, so all share its kinks.
import { SurvlabError } from "../../base/errors.ts";
import { didYouMean, quote } from "../../base/text.ts";
import { zeros } from "../../numeric/dense.ts";
import { concavePart, penaltyAt, smoothedSize, type Block } from "../../numeric/optimize/penalty.ts";
import { sumOfSmooth, type Smooth } from "../../numeric/optimize/smooth.ts";
import { groupsOf } from "../../numeric/vectors.ts";
import { parameterNames } from "./baseline.ts";
import type { IllnessDeathData } from "./data.ts";
import type { ParameterLayout } from "./likelihood.ts";
import { PAIRS, three, type IllnessDeathSettings } from "./options.ts";

/** By transition, and by pair. */
export interface Strength {
  readonly lambda: readonly number[];
  readonly fusion: readonly number[];
}

/** The parameters of one name in the transitions that have it, with the weights of their penalties. */
export interface ParameterFamily {
  readonly ofBaselines: boolean;
  readonly members: readonly { position: number; transition: number; weight: number }[];
  readonly links: readonly { a: number; b: number; pair: number; weight: number }[];
}

function weightsBy(
  option: "penaltyFactors" | "penaltyWeights" | "fusionWeights",
  settings: IllnessDeathSettings,
  known: readonly string[],
): Map<string, number>[] {
  return three(settings[option] ?? {}).map((weights) => {
    const stray = Object.keys(weights).find((name) => !known.includes(name));
    if (stray !== undefined)
      throw new SurvlabError(
        `${option} names ${quote(stray)}, which is no term of the model.${didYouMean(stray, known)}`,
      );
    return new Map(Object.entries(weights));
  });
}

/** `pilot` is the unpenalised estimate, for adaptive weights. */
export function parameterFamilies(
  { transitions, terms }: IllnessDeathData,
  layout: ParameterLayout,
  settings: IllnessDeathSettings,
  pilot?: Float64Array,
): ParameterFamily[] {
  const names = terms.flatMap((term) => term.names);
  const own = weightsBy(settings.penaltyWeights ? "penaltyWeights" : "penaltyFactors", settings, names);
  const shared = weightsBy("fusionWeights", settings, [...names, ...parameterNames(transitions[0].baseline)]);
  const adapted = (a: number, b?: number): number =>
    pilot ? 1 / Math.max(Math.abs(pilot[a] - (b === undefined ? 0 : pilot[b])), 1e-12) : 1;
  return [true, false].flatMap((ofBaselines) => {
    const all = transitions.flatMap(({ baseline, scaling }, transition) =>
      (ofBaselines ? parameterNames(baseline) : scaling.columns).map((name, k) => {
        const position = (ofBaselines ? layout.baselines : layout.betas)[transition][k];
        return {
          name,
          position,
          transition,
          weight: ofBaselines ? 0 : (own[transition].get(name) ?? 1) * adapted(position),
        };
      }),
    );
    return groupsOf(all.map(({ name }) => name)).map((group): ParameterFamily => {
      const members = group.map((k) => all[k]);
      const links = PAIRS.flatMap((ends, pair) => {
        const [a, b] = ends.map((end) => members.findIndex(({ transition }) => transition === end));
        if (a < 0 || b < 0) return [];
        return {
          a,
          b,
          pair,
          weight:
            (shared[pair].get(members[a].name) ?? 1) * adapted(members[a].position, members[b].position),
        };
      });
      return { ofBaselines, members, links };
    });
  });
}

/** With the fusion exact. A family with nothing fused falls apart into single coordinates. */
function blocksOf(
  families: readonly ParameterFamily[],
  { lambda, fusion }: Strength,
  baselineFusion: readonly number[],
): Block[] {
  return families.flatMap(({ ofBaselines, members, links }): Block[] => {
    const lasso = members.map(({ transition, weight }) => weight * lambda[transition]);
    const fusions = links
      .map(({ a, b, pair, weight }) => ({
        a,
        b,
        weight: weight * (ofBaselines ? baselineFusion : fusion)[pair],
      }))
      .filter(({ weight }) => weight > 0);
    if (fusions.length > 0) return [{ members: members.map(({ position }) => position), lasso, fusions }];
    return members.map(({ position }, k) => ({
      members: [position],
      ...(lasso[k] > 0 && { lasso: [lasso[k]] }),
    }));
  });
}

function concavePartOf(
  families: readonly ParameterFamily[],
  { lambda }: Strength,
  { penalty, concavity }: IllnessDeathSettings,
): Smooth | undefined {
  if (penalty !== "scad" && penalty !== "mcp") return undefined;
  const members = families.flatMap((family) => family.members).filter(({ weight }) => weight > 0);
  return (x) => {
    const gradient = new Float64Array(x.length);
    const bends = new Float64Array(x.length);
    let value = 0;
    for (const { position: j, transition, weight } of members) {
      const [height, slope, bend] = concavePart(penalty, Math.abs(x[j]), lambda[transition], concavity);
      value += weight * height;
      gradient[j] = weight * slope * Math.sign(x[j]);
      bends[j] = weight * bend;
    }
    return {
      value,
      concavity: bends,
      gradient: () => gradient,
      hessian: ({ length }) => zeros(length, length),
    };
  };
}

function smoothedFusionOf(blocks: readonly Block[], mu: number): Smooth {
  const links = blocks.flatMap(({ members, fusions = [] }) =>
    fusions.map(({ a, b, weight }) => ({ i: members[a], j: members[b], weight })),
  );
  return (x) => {
    const parts = links.map(({ i, j, weight }) => smoothedSize(weight * (x[i] - x[j]), mu));
    const gradient = new Float64Array(x.length);
    links.forEach(({ i, j, weight }, k) => {
      gradient[i] += weight * parts[k][1];
      gradient[j] -= weight * parts[k][1];
    });
    return {
      value: parts.reduce((total, [height]) => total + height, 0),
      gradient: () => gradient,
      hessian(columns) {
        const hessian = zeros(columns.length, columns.length);
        links.forEach(({ i, j, weight }, k) => {
          const ends = [i, j].map((end) => columns.indexOf(end)).filter((at) => at >= 0);
          for (const a of ends)
            for (const b of ends)
              hessian.data[a * columns.length + b] += (a === b ? 1 : -1) * weight ** 2 * parts[k][2];
        });
        return hessian;
      },
    };
  };
}

/** What a solver minimises, on the scale of the mean log-likelihood. */
export interface PenalizedObjective {
  readonly smooth: Smooth;
  readonly blocks: readonly Block[];
  /** The whole penalty, without smoothing. */
  penalty(x: Float64Array): number;
}

export function objectiveOf(
  {
    likelihood,
    layout,
    families,
    settings,
  }: {
    likelihood: Smooth;
    layout: ParameterLayout;
    families: readonly ParameterFamily[];
    settings: IllnessDeathSettings;
  },
  strength: Strength,
  mu: number,
): PenalizedObjective {
  const free = layout.logTheta === undefined ? [] : [{ members: [layout.logTheta] }];
  const exact = [...free, ...blocksOf(families, strength, three(settings.baselineFusion ?? 0))];
  const concave = concavePartOf(families, strength, settings);
  const parts = [likelihood, concave, mu > 0 ? smoothedFusionOf(exact, mu) : undefined];
  return {
    smooth: parts.filter((part) => part !== undefined).reduce(sumOfSmooth),
    blocks: mu > 0 ? [...free, ...blocksOf(families, { ...strength, fusion: [0, 0, 0] }, [0, 0, 0])] : exact,
    penalty: (x) => penaltyAt(exact, x) + (concave?.(x).value ?? 0),
  };
}
