import { SurvlabError } from "../../base/errors.ts";
import { taskRules, type TaskOptions } from "../../base/host.ts";
import {
  checkOptions,
  conventionRules,
  is,
  isRecord,
  withDefaults,
  type ConventionOptions,
  type Rule,
  type Rules,
} from "../../base/options.ts";
import { quote } from "../../base/text.ts";
import { idRules, type IdOptions } from "../../frame/paired-rows.ts";
import { STOPPING_RULES, type StoppingRule } from "../../numeric/optimize/proximal-gradient.ts";
import { sampleRules } from "../../survival/sample.ts";

export const TRANSITIONS = ["illness", "death", "deathAfterIllness"] as const;

/** The transitions that a fusion joins. */
export const PAIRS = [
  [0, 1],
  [0, 2],
  [1, 2],
] as const;

export const PATH_CRITERIA = ["aic", "bic", "gcv", "aicUnique", "bicUnique"] as const;

/** One value for all, or one each: for illness, death and death after illness; or for their pairs 1-2, 1-3 and 2-3. */
export type Each<Value> = Value | readonly [Value, Value, Value];

export type BaselineKind = "weibull" | "piecewise" | "bspline" | "royston-parmar";

export interface IllnessDeathOptions extends ConventionOptions, IdOptions, Pick<TaskOptions, "onProgress"> {
  /** The columns of the time and the 0/1 event of the illness. Without an illness, the time is that of `death`. */
  illness: { time: string; event: string };
  /** The columns of the time and the 0/1 event of death. */
  death: { time: string; event: string };
  /** Columns, for all transitions or for each. Text is a factor. Default: all other columns but the ids. */
  covariates?: Each<readonly string[]>;
  /** The column of positive case weights. Default: every row counts once. */
  weights?: string;
  /** The form of the baseline hazards. Default "weibull". */
  baseline?: BaselineKind;
  /** The parameters of a baseline that has knots. Default 4, or 5 for "bspline". */
  baselineSize?: Each<number>;
  /** On the time scale, with the boundary knots; for "piecewise", the starts of the intervals. Default: quantiles of the event times. */
  knots?: Each<readonly number[]>;
  /** The hazard after illness runs on the time since the illness (`"semi-markov"`, default) or since the start (`"markov"`). */
  clock?: "semi-markov" | "markov";
  /** A gamma frailty that a patient's three hazards share. Default true. */
  frailty?: boolean;
  /** Penalises the coefficients of standardised covariates. Default: true on a path, and false at a given `lambda`. */
  scale?: boolean;

  /** Without `lambda`, it is chosen along a path. Default: "lasso" if there is a `lambda` or a path, and otherwise "none". */
  penalty?: "none" | "lasso" | "scad" | "mcp";
  /** The strength of the penalty, against the mean log-likelihood. Default: a penalty is fitted along a path of values. */
  lambda?: Each<number>;
  /** Where SCAD or MCP turns flat, as a multiple of λ. Default 3.7 for SCAD and 3 for MCP. */
  concavity?: number;
  /** Multiplies a term's penalty, by its name; 0 leaves it free. Default 1. */
  penaltyFactors?: Each<Readonly<Record<string, number>>>;
  /** Another name for `penaltyFactors`. */
  penaltyWeights?: Each<Readonly<Record<string, number>>>;
  /** Divides each penalty by the size of its unpenalised estimate, or of their difference. Default false. */
  adaptive?: boolean;
  /** The strength of a lasso on the differences between a covariate's coefficients. Default 0. */
  fusion?: Each<number>;
  /** The same for the parameters of Weibull baselines. Default 0. */
  baselineFusion?: Each<number>;
  /** Multiplies a difference's penalty, by the name of the term, or by "logKappa" and "logAlpha". Default 1. */
  fusionWeights?: Each<Readonly<Record<string, number>>>;
  /** Nesterov's μ, which rounds off the fusion; a list is worked through in turn. Default 0: exact. */
  smoothing?: number | readonly number[];
  /** The largest Euclidean norm of all coefficients together. Default: no limit. */
  ball?: number;
  /** Coefficients smaller than this are set to 0 at the end. Default 0, or 1e-4 under `conventions: "r"`. */
  selectionTolerance?: number;

  /** The values of `lambda` to go through. Default: `lambdaCount` of them, from the least that selects nothing down to `minLambda`. */
  lambdaPath?: readonly Each<number>[];
  /** The values of `fusion` to try at each `lambda`. */
  fusionPath?: readonly Each<number>[];
  /** The length of the default path. Default 40. */
  lambdaCount?: number;
  /** Another name for `lambdaCount`. */
  pathSteps?: number;
  /** The smallest λ of the path. Default: a hundredth of the first λ, or a tenth with more coefficients than events. */
  minLambda?: number;
  /** What chooses the model from a path. The last two count fused coefficients once. Default "bic". */
  criterion?: (typeof PATH_CRITERIA)[number];
  /** Coefficients closer than this count as fused. Default 0.001. */
  fusionTolerance?: number;

  /** Proximal `"newton"` (default), or proximal `"gradient"` descent, which its own controls below also select. */
  solver?: "newton" | "gradient";
  /** Separate fits without (`"sparse"`) or with (`"dense"`) the covariates, or a model's `parameters`. Default: sparse, and for SCAD and MCP the better of both. */
  start?: "sparse" | "dense" | readonly number[];
  /** Further fits from randomly moved starts; the best is kept. Default 0. */
  restarts?: number;
  /** Of the restarts. Default 1. */
  seed?: number;
  /** 0 evaluates the model at `start`. Default 200 for Newton, and 5,000 for gradient descent. */
  maxIterations?: number;
  /** The tolerance at which the solver stops. Default 1e-9 for Newton, and 1e-7 for gradient descent. */
  tolerance?: number;
  /** Gradient descent ends when any of these is within `tolerance`. Default "stationarity", the largest change over the step size. */
  stopWhen?: StoppingRule | readonly StoppingRule[];
  /** The step size before the first iteration, each of which begins by dividing it by `stepScale`. Default 1. */
  firstStep?: number;
  /** A step below this is taken even if it fails the test. Default 1e-6. */
  minStep?: number;
  /** The largest step size of gradient descent. Default 1e6. */
  maxStep?: number;
  /** Multiplies a step that fails the test. Default 0.5. */
  stepScale?: number;
}

const each = (rule: Rule): Rule => ({
  expects: `${rule.expects}, or a list of three of those`,
  accepts: (value) =>
    rule.accepts(value) || (Array.isArray(value) && value.length === 3 && value.every(rule.accepts)),
});

const outcomeColumns: Rule = {
  expects: "{ time, event }, the names of two columns",
  accepts: (value) =>
    isRecord(value) && Object.keys(value).length === 2 && [value.time, value.event].every(is.text.accepts),
};

const size = is.number({ min: 0 });
const positive = is.number({ above: 0 });
const stoppingRule = is.oneOf(...STOPPING_RULES);

const rules: Rules<IllnessDeathOptions> = {
  ...conventionRules,
  ...idRules,
  onProgress: taskRules.onProgress,
  weights: sampleRules.weights,
  illness: outcomeColumns,
  death: outcomeColumns,
  covariates: each(is.listOf(is.text, { empty: true })),
  baseline: is.oneOf("weibull", "piecewise", "bspline", "royston-parmar"),
  baselineSize: each(is.integer({ min: 1, max: 50 })),
  knots: each(is.listOf(size)),
  clock: is.oneOf("semi-markov", "markov"),
  frailty: is.boolean,
  scale: is.boolean,
  penalty: is.oneOf("none", "lasso", "scad", "mcp"),
  lambda: {
    ...each(size),
    expects: `${each(size).expects}, one for each transition (a path goes in lambdaPath)`,
  },
  concavity: is.number({ above: 1 }),
  penaltyFactors: each(is.recordOf(size)),
  penaltyWeights: each(is.recordOf(size)),
  adaptive: is.boolean,
  fusion: each(size),
  baselineFusion: each(size),
  fusionWeights: each(is.recordOf(size)),
  smoothing: is.either(size, is.listOf(size)),
  ball: positive,
  selectionTolerance: size,
  lambdaPath: is.listOf(each(size)),
  fusionPath: is.listOf(each(size)),
  lambdaCount: is.integer({ min: 2, max: 1000 }),
  pathSteps: is.integer({ min: 2, max: 1000 }),
  minLambda: positive,
  criterion: is.oneOf(...PATH_CRITERIA),
  fusionTolerance: size,
  solver: is.oneOf("newton", "gradient"),
  start: is.either(
    is.oneOf("sparse", "dense"),
    is.listOf({ expects: "a number", accepts: (value) => value === -Infinity || Number.isFinite(value) }),
  ),
  restarts: is.integer({ min: 0, max: 1000 }),
  seed: is.seed,
  maxIterations: is.integer({ min: 0 }),
  tolerance: size,
  stopWhen: is.either(stoppingRule, is.listOf(stoppingRule)),
  firstStep: positive,
  minStep: positive,
  maxStep: positive,
  stepScale: is.number({ above: 0, below: 1 }),
};

const STEP_CONTROLS = ["stopWhen", "firstStep", "minStep", "maxStep", "stepScale"] as const;
const PATH_CONTROLS = ["lambdaPath", "lambdaCount", "pathSteps", "minLambda"] as const;

/** The value for each of the three. `isOne` tells a single value that is itself a list. */
export function three<Value>(
  given: Each<Value>,
  isOne = (value: unknown): boolean => !Array.isArray(value),
): readonly Value[] {
  return (isOne(given) ? [given, given, given] : given) as readonly Value[];
}

export const isFlatList = (value: unknown): boolean => !Array.isArray((value as unknown[])[0]);

function refuseClashes(options: IllnessDeathOptions): void {
  const given = (names: readonly (keyof IllnessDeathOptions)[]) =>
    names.find((name) => options[name] !== undefined);
  const { illness, death, baseline = "weibull", penalty, concavity = 3, solver } = options;
  const clashes: [found: unknown, message: string][] = [
    [
      !illness || !death,
      'needs the outcomes, as in { illness: { time: "y1", event: "d1" }, death: { time: "y2", event: "d2" } }.',
    ],
    [
      given(["lambda"]) && given(PATH_CONTROLS),
      `takes either lambda or ${given(PATH_CONTROLS)}, which is for a path.`,
    ],
    [
      given(["lambdaCount"]) && given(["pathSteps"]),
      "takes either lambdaCount or pathSteps, which mean the same.",
    ],
    [
      given(["penaltyFactors"]) && given(["penaltyWeights"]),
      "takes either penaltyFactors or penaltyWeights, which mean the same.",
    ],
    [given(["fusion"]) && given(["fusionPath"]), "takes either fusion or fusionPath."],
    [penalty === "none" && given(["lambda", ...PATH_CONTROLS]), 'has no lambda under the penalty "none".'],
    [penalty === "scad" && concavity <= 2, "needs a concavity above 2 for SCAD."],
    [
      baseline === "weibull" && given(["knots", "baselineSize"]),
      "has no knots in a Weibull baseline. Choose another baseline.",
    ],
    [
      baseline !== "weibull" && three(options.baselineFusion ?? 0).some(Boolean),
      `can fuse only Weibull baselines, not ${quote(baseline)} ones.`,
    ],
    [
      solver === "newton" && given(STEP_CONTROLS),
      `takes ${given(STEP_CONTROLS)} only with the solver "gradient".`,
    ],
  ];
  const clash = clashes.find(([found]) => found);
  if (clash) throw new SurvlabError(`illnessDeath ${clash[1]}`);
}

const DEFAULTS = {
  baseline: "weibull",
  clock: "semi-markov",
  frailty: true,
  selectionTolerance: 0,
  pathSteps: 40,
  criterion: "bic",
  fusionTolerance: 0.001,
  restarts: 0,
  seed: 1,
  maxIterations: 200,
  tolerance: 1e-9,
  stopWhen: "stationarity",
  firstStep: 1,
  minStep: 1e-6,
  maxStep: 1e6,
  stepScale: 0.5,
} as const;

export type IllnessDeathSettings = IllnessDeathOptions &
  Required<Pick<IllnessDeathOptions, keyof typeof DEFAULTS | "scale" | "penalty" | "concavity" | "solver">>;

export function illnessDeathSettings(given: IllnessDeathOptions): IllnessDeathSettings {
  // The settings are kept with the model, so they hold no function.
  const { onProgress, ...options } = checkOptions("illnessDeath", given, rules);
  refuseClashes(options);
  const has = (names: readonly (keyof IllnessDeathOptions)[]): boolean =>
    names.some((name) => given[name] !== undefined);
  const { penalty = has(["lambda", ...PATH_CONTROLS]) ? "lasso" : "none" } = options;
  const { solver = has(STEP_CONTROLS) || options.conventions === "r" ? "gradient" : "newton" } = options;
  const onPath = penalty !== "none" && !has(["lambda"]);
  const defaults = {
    ...DEFAULTS,
    penalty,
    solver,
    scale: onPath,
    concavity: penalty === "mcp" ? 3 : 3.7,
    pathSteps: options.lambdaCount ?? DEFAULTS.pathSteps,
    ...(solver === "gradient" && { maxIterations: 5000, tolerance: 1e-7 }),
  };
  const rStop = {
    stopWhen: "objectiveChange",
    maxIterations: 300,
    tolerance: Math.min(...three(options.lambda ?? 0)) / 4 || 1e-6,
  } as const;
  return structuredClone(
    withDefaults(options, defaults, { selectionTolerance: 1e-4, ...(solver === "gradient" && rStop) }),
  );
}
