import { totalmem } from "node:os";
import { SurvlabError } from "../../lib/base/errors.ts";
import { quote } from "../../lib/base/text.ts";
import type { Flags } from "./command.ts";

/** The rest is left to typed arrays and threads, which lie outside the heap. */
const HEAP_SHARE = 0.75;

/** Node's flags for a heap of --memory GiB, or else one that suits the machine or its container, unless the user has set one. */
export function heapFlags({ memory }: Flags): string[] {
  const flagFor = (bytes: number): string[] => [`--max-old-space-size=${Math.round(bytes / 2 ** 20)}`];
  if (memory === undefined) {
    const given = [process.env.NODE_OPTIONS, ...process.execArgv].join(" ");
    if (/--max[-_]old[-_]space[-_]size/.test(given)) return [];
    return flagFor(HEAP_SHARE * Math.min(totalmem(), process.constrainedMemory() || Infinity));
  }
  const gibibytes = Number(memory);
  if (!(Number.isFinite(gibibytes) && gibibytes >= 0.5))
    throw new SurvlabError(`--memory takes a number of GiB from 0.5, but got ${quote(memory)}.`);
  return flagFor(gibibytes * 2 ** 30);
}
