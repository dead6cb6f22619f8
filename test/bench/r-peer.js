import { spawn, spawnSync } from "node:child_process";
import { clearTimeout, setTimeout } from "node:timers";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";

const env = { ...process.env, OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1" };

/**
 * Starts R on one thread and runs `setup`, in which each of `inputs` is a numeric vector. Then `time()` runs `call` and gives its
 * seconds, and `finish()` ends R and gives the numbers of `check`, an expression of the `result`. Undefined without R or the library.
 * R is ended when a call takes more than `limit` seconds, which is then its time.
 */
export async function startR({ library, inputs, setup, call, check, limit }) {
  if (spawnSync("Rscript", ["-e", `library(${library})`], { env }).status !== 0) return undefined;
  const cwd = mkdtempSync(join(tmpdir(), "survlab-bench-"));
  process.on("exit", () => rmSync(cwd, { recursive: true }));
  const reads = Object.entries(inputs).map(([name, values]) => {
    writeFileSync(join(cwd, name), Float64Array.from(values));
    return `${name} <- readBin("${name}", "double", ${values.length})`;
  });
  const script = `suppressMessages(library(${library}))
    ${reads.join("\n")}
    ${setup}
    say <- function(numbers) { cat(format(numbers, digits = 17), "\\n"); flush(stdout()) }
    orders <- file("stdin", "r"); say(took <- 0)
    while (length(readLines(orders, 1))) { if (took > 0.05) gc(FALSE); start <- Sys.time(); result <- ${call}; say(took <- as.numeric(Sys.time() - start, units = "secs")) }
    say(${check})`;
  writeFileSync(join(cwd, "peer.R"), script);

  const r = spawn("Rscript", ["peer.R"], { cwd, env, stdio: ["pipe", "pipe", "inherit"] });
  const lines = createInterface(r.stdout)[Symbol.asyncIterator]();
  const answer = async () => {
    const { value, done } = await lines.next();
    if (done) throw new Error(`R stopped in ${call}.`);
    return value.trim().split(/\s+/).map(Number);
  };
  await answer();
  return {
    async time() {
      r.stdin.write("\n");
      const timer = limit && setTimeout(() => r.kill(), 1000 * limit);
      try {
        return (await answer())[0];
      } catch (error) {
        if (r.killed) return limit;
        throw error;
      } finally {
        clearTimeout(timer);
      }
    },
    finish() {
      r.stdin.end();
      return answer();
    },
  };
}
