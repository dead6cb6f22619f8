// Seeded fuzzing of `readTables`, in a child process so that a crash or a hang fails one test. It needs a build.
import { execFile } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { promisify } from "node:util";
import { Random } from "../../lib/numeric/random.ts";
import { mutated } from "./tables.ts";

const HEAP_MEGABYTES = 256;
/** Typed arrays lie outside the heap, so the peak of the whole process is checked too. */
const PEAK_MEGABYTES = 768;
const HANG_MILLISECONDS = 90_000;

const built = (path: string): string =>
  JSON.stringify(new URL(`../../dist/lib/${path}`, import.meta.url).href);

const CHILD = `
  import { readdirSync, writeSync } from "node:fs";
  import { readTables } from ${built("frame/read/read-table.js")};
  const [folder, options] = process.argv.slice(1);
  const result = { read: 0, refused: 0, faults: [] };
  for (const name of readdirSync(folder)) {
    writeSync(2, name + "\\n");
    try {
      await readTables(folder + "/" + name, JSON.parse(options));
      result.read++;
    } catch (error) {
      const cause = error.cause ?? error;
      const isSlip = cause instanceof TypeError || cause instanceof RangeError;
      if (error.name === "SurvlabError" && !(isSlip && process.env.FUZZ_STRICT)) result.refused++;
      else result.faults.push(name + ": " + cause.stack);
    }
  }
  if (process.resourceUsage().maxRSS > ${PEAK_MEGABYTES} * 1024) result.faults.push("too much memory");
  console.log(JSON.stringify(result));
`;

export interface FuzzOptions {
  /** Broken copies of each file. Default 100. */
  copies?: number;
  seed?: number;
  /** The options of `readTables`. */
  options?: object;
  /** Also counts as a fault a SurvlabError that only wraps a TypeError or a RangeError. */
  strict?: boolean;
}

export interface FuzzResult {
  read: number;
  refused: number;
  /** What went wrong other than by a SurvlabError. A test expects none. */
  faults: string[];
}

/** Reads broken copies of these files. It throws, naming the copy, if the process dies or hangs. */
export async function fuzzFiles(
  paths: readonly string[],
  { copies = 100, seed = 1, options = {}, strict = false }: FuzzOptions = {},
): Promise<FuzzResult> {
  const folder = mkdtempSync(join(tmpdir(), "survlab-fuzz-"));
  const random = new Random(seed);
  try {
    for (const path of paths) {
      const bytes = readFileSync(path);
      for (let copy = 0; copy < copies; copy++)
        writeFileSync(join(folder, `${copy}-${basename(path)}`), mutated(bytes, random));
    }
    const flags = [`--max-old-space-size=${HEAP_MEGABYTES}`, "--input-type=module", "--eval", CHILD];
    const { stdout } = await promisify(execFile)(
      process.execPath,
      [...flags, folder, JSON.stringify(options)],
      {
        env: { ...process.env, FUZZ_STRICT: strict ? "1" : "" },
        timeout: HANG_MILLISECONDS,
        killSignal: "SIGKILL",
        maxBuffer: 2 ** 26,
      },
    ).catch((error: { stderr: string; signal?: string }) => {
      const last = error.stderr.match(/^\d+-.*$/gm)?.at(-1);
      throw new Error(`The reader died or hung (${error.signal}) on ${last}:\n${error.stderr.slice(-1500)}`);
    });
    return JSON.parse(stdout) as FuzzResult;
  } finally {
    rmSync(folder, { recursive: true });
  }
}
