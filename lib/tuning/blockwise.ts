// The "isb." methods: each block is tuned alone, and then their combination is cross-validated on the same folds.
import { SurvlabError } from "../base/errors.ts";
import { startTask, type Task } from "../base/host.ts";
import type { Rule } from "../base/options.ts";
import { quote } from "../base/text.ts";
import { blockNames, type Cohort } from "../frame/cohort.ts";
import type { Description } from "../frame/result.ts";
import { tableFromRows, type Table } from "../frame/table.ts";
import type { Tunable } from "../models/contract/method.ts";
import { methodOf, type MethodName } from "../models/methods.ts";
import { sum } from "../numeric/vectors.ts";
import { planTuning, stepCount, type Plan, type TuningRequest } from "./cross-validate.ts";
import type { Axes, Point } from "./grid.ts";
import { Tuning } from "./tuning.ts";

type Blockwise = NonNullable<Tunable<object>["blockwise"]>;

export class BlockwiseTuning<Name extends MethodName> extends Tuning<Name> {
  override readonly blocks: Readonly<Record<string, Tuning>>;

  constructor({ plan, validation, model }: Tuning, blocks: Record<string, Tuning>) {
    super(plan, validation, model);
    this.blocks = blocks;
  }

  override get results(): Table {
    const tables = Object.entries(this.blocks).map(([block, { results }]) => ({ block, results }));
    const rows = tables.flatMap(({ block, results }) =>
      results.objects().map((row): Point => ({ block, ...row })),
    );
    return tableFromRows(rows, ["block", ...new Set(tables.flatMap(({ results }) => results.columnNames()))]);
  }

  override get warnings(): string[] {
    const own = Object.entries(this.blocks).flatMap(([block, { warnings }]) =>
      warnings.map((warning) => `In block ${quote(block)}: ${warning}`),
    );
    return [...own, ...super.warnings];
  }

  override describe(): Description {
    const { tables = [], notes = [], ...rest } = super.describe();
    const together = super.results.select(
      tables[0].table.columnNames((name) => !["block", "score"].includes(name) && !(name in this.best)),
    );
    return {
      ...rest,
      tables: [
        { ...tables[0], caption: "Each block alone" },
        { caption: "The best of each, together", table: together },
      ],
      notes: [...notes, "The combination was chosen on these same folds, so judge it on test rows."],
    };
  }
}

/** `run` is the ordinary tuning of one plan. */
export async function tuneBlockwise<Name extends MethodName>(
  cohort: Cohort,
  request: TuningRequest,
  blockwise: Blockwise,
  run: (plan: Plan, progress: Task) => Promise<Tuning>,
): Promise<Tuning<Name>> {
  const names = blockNames(cohort, request.method);
  const whole = planTuning(cohort, { ...request, grid: {} });
  const plans = names.map((_, b) => planBlock(whole, request, blockwise, b));
  const progress = startTask(
    `Tuning ${request.method}`,
    sum([whole, ...plans].map(stepCount)),
    request.options,
  );
  const tunings: Tuning[] = [];
  for (const [b, plan] of plans.entries()) {
    const named = (error: unknown): never => {
      throw error instanceof SurvlabError
        ? new SurvlabError(`In block ${quote(names[b])}: ${error.message}`)
        : error;
    };
    tunings.push(await run(plan, progress).catch(named));
  }
  const tuned = new Set(
    tunings.flatMap(({ plan, validation }) =>
      Object.keys({ ...plan.points[0], ...validation.results[validation.best].settled }),
    ),
  );
  const byBlock = (option: string): Point =>
    Object.fromEntries(
      tunings.flatMap(({ best }, b) =>
        option in best ? [[names[b], (best as object as Point)[option]]] : [],
      ),
    );
  const point = Object.fromEntries([...tuned].map((option) => [option, byBlock(option)]));
  const together = await run({ ...whole, points: [point] }, progress);
  return new BlockwiseTuning(together, Object.fromEntries(names.map((name, b) => [name, tunings[b]])));
}

function planBlock(
  { cohort, settings }: Plan,
  request: TuningRequest,
  { method, optionsFor }: Blockwise,
  b: number,
): Plan {
  const { rules, tuning } = methodOf("tuneModel", request);
  const { name, ...block } = ((settings.filterFirst && tuning.filter?.(cohort, [request.fixed])) || cohort)
    .blocks[b];
  const own = (options: Point): Point => optionsFor(cohort, options, name!) as Point;
  // R centres a block before its folds see it, so they find no low coefficient of variation.
  const fixed = { ...own(request.fixed), ...(settings.filterFirst && { minCoefficientOfVariation: 0 }) };
  const axes = Object.entries(request.grid ?? (tuning.grid(cohort, request.fixed) as Axes)).flatMap(
    ([option, values]) => {
      const mine = [...new Set(values.flatMap((value) => Object.values(own({ [option]: value }))))];
      if (option in fixed || mine.length === 0) return [];
      if ((rules as Record<string, Rule>)[option].accepts({ block: mine[0] }))
        return [[option, mine] as const];
      throw new SurvlabError(
        `${quote(request.method)} tunes each block alone, and ${option} cannot differ between blocks. Fix it, or use ${quote(request.method.slice(1))}.`,
      );
    },
  );
  return planTuning(
    { ...cohort, blocks: [block], remarks: undefined },
    { ...request, method, fixed, grid: Object.fromEntries(axes) },
  );
}
