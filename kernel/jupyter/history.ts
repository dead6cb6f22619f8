interface Entry {
  line: number;
  input: string;
  output: string | null;
}

/** The kernel keeps the history of its own life only, so there is one session. */
const SESSION = 1;

export class History {
  readonly entries: Entry[] = [];
  /** The text that is to replace the running cell. */
  nextInput?: string;

  takeNextInput(): string | undefined {
    const text = this.nextInput;
    this.nextInput = undefined;
    return text;
  }

  add(entry: Entry): void {
    this.entries.push(entry);
  }

  /** The `history` of a history_reply. */
  query({
    hist_access_type: type,
    output,
    session,
    start,
    stop,
    n,
    pattern,
    unique,
  }: Record<string, unknown>): unknown[] {
    let found = this.entries;
    if (type === "range") {
      found = [0, SESSION].includes(Number(session ?? 0))
        ? found.filter(({ line }) => line >= Number(start ?? 0) && line < (Number(stop) || Infinity))
        : [];
    }
    if (type === "search") found = found.filter(({ input }) => matchesGlob(input, String(pattern ?? "*")));
    if (type === "search" && unique)
      found = [...new Map(found.map((entry) => [entry.input, entry])).values()].sort(
        (a, b) => a.line - b.line,
      );
    if (type !== "range" && typeof n === "number") found = found.slice(Math.max(found.length - n, 0));
    return found.map((entry) => [SESSION, entry.line, output ? [entry.input, entry.output] : entry.input]);
  }
}

/** With * and ?. A regular expression would take exponential time on many stars. */
function matchesGlob(text: string, pattern: string): boolean {
  let [t, p, star, resume] = [0, 0, -1, 0];
  while (t < text.length) {
    if (pattern[p] === "*") [star, resume] = [p++, t];
    else if (pattern[p] === "?" || pattern[p] === text[t]) [t, p] = [t + 1, p + 1];
    else if (star >= 0) [t, p] = [++resume, star + 1];
    else return false;
  }
  return /^\**$/.test(pattern.slice(p));
}
