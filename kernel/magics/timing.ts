import { currentHost } from "../../lib/base/host.ts";
import { formatNumber, plural } from "../../lib/base/text.ts";
import { mean, standardDeviation } from "../../lib/numeric/vectors.ts";
import { lineOfCode } from "../compiler/syntax.ts";
import { MagicError, type Magic } from "./magic.ts";
import { MAGIC } from "./runtime.ts";

export function formatDuration(milliseconds: number): string {
  const [size, unit] = (
    [
      [1000, "s"],
      [1, "ms"],
      [1e-3, "µs"],
    ] as const
  ).find(([least]) => milliseconds >= least) ?? [1e-6, "ns"];
  return `${formatNumber(milliseconds / size, 3)} ${unit}`;
}

const printElapsed = (start: number): void =>
  console.log(`Wall time: ${formatDuration(performance.now() - start)}`);

/** When the latest `%time` of statements began. */
let started = 0;

/** The least time that one run of %timeit lasts, in milliseconds. */
const RUN_TIME = 50;

const TIMEIT = /^((?:-[nr]\s*[1-9]\d*\s+)*)(.*)$/s;

export const timingMagics: Magic[] = [
  {
    name: "%time",
    usage: "CODE",
    help: "Runs one line of code, and says how long it took.",
    code({ args }, invoke) {
      const { statements, expression } = lineOfCode(args);
      if (statements === "")
        throw new MagicError("Write it as: %time CODE. To time a whole cell, use %%time.");
      // An expression passes its value through, so that it is still shown.
      return expression
        ? `await ${invoke(`${MAGIC}.now()`, `await (${expression})`)};`
        : `void ${invoke('"start"')}; ${statements}; void ${invoke('"end"')};`;
    },
    run({ values: [mark, value] }) {
      if (mark === "start") started = performance.now();
      else printElapsed(mark === "end" ? started : (mark as number));
      return value;
    },
  },
  {
    name: "%%time",
    usage: "",
    help: "Runs the cell, and says how long it took.",
    keepsBody: true,
    run(_, context) {
      const start = performance.now();
      context.whenCellEnds(() => printElapsed(start));
    },
  },
  {
    name: "%timeit",
    usage: "[-n LOOPS] [-r RUNS] CODE",
    help: "Runs one line of code many times, and gives the mean time of a loop.",
    code({ args }, invoke) {
      const { statements, expression } = lineOfCode(TIMEIT.exec(args)![2]);
      if (statements === "") throw new MagicError(`Write it as: %timeit ${this.usage}`);
      return `await ${invoke(`${/\bawait\b/.test(statements) ? "async " : ""}() => ${expression ? `(${expression})` : `{ ${statements} }`}`)};`;
    },
    async run({ args, values }) {
      const work = values[0] as () => unknown;
      const flags = Object.fromEntries(
        [...TIMEIT.exec(args)![1].matchAll(/-([nr])\s*(\d+)/g)].map(([, flag, count]) => [
          flag,
          Number(count),
        ]),
      );
      const { signal } = currentHost();
      const time = async (loops: number): Promise<number> => {
        const start = performance.now();
        for (let k = 0; k < loops && !signal?.aborted; k++) {
          const result = work();
          if (result instanceof Promise) await result;
        }
        signal?.throwIfAborted();
        return performance.now() - start;
      };
      let loops = flags.n ?? 1;
      while (!flags.n && (await time(loops)) < RUN_TIME) loops *= 4;
      const times: number[] = [];
      while (times.length < (flags.r ?? 7)) times.push((await time(loops)) / loops);
      const spread = times.length > 1 ? ` ± ${formatDuration(standardDeviation(times))}` : "";
      console.log(
        `${formatDuration(mean(times))}${spread} per loop (${plural(times.length, "run")} of ${plural(loops, "loop")})`,
      );
    },
  },
];
