// `npm run bench grid [word…]` times each call of calls.js whose name has a word, at three shapes, and flags the slow cells.
// The word "alone" leaves R out. Each cell has a process of its own, which is ended when its time is up.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { duration, timed } from "../measure.js";
import { startR } from "../r-peer.js";
import { CALLS } from "./calls.js";
import { studyInR, studyOf } from "./data.js";

/** Each large shape is also run at a tenth of its size, for its growth. A call that `repeats` gets a quarter of the rows of each. */
const SHAPES = {
  small: { size: [500, 10] },
  tall: { size: [20_000, 10], tenth: [2000, 10] },
  wide: { size: [200, 2000], tenth: [200, 200] },
};
const [LEAST_LEAD, MOST_GROWTH] = [3, 15];
/** In seconds: a cell's first run, and all its others. */
const [LONGEST_RUN, REPEATS_FOR] = [20, 0.4];

/** The least of several warm runs, since a shared machine only ever adds time. A slow call runs once. */
async function leastTime(time) {
  const first = await time();
  let [least, spent] = [first, 0];
  for (let runs = 0; first < 2 && (runs < 1 || spent < REPEATS_FOR); runs++) {
    const seconds = await time();
    [least, spent] = [Math.min(least, seconds), spent + Math.max(seconds, 0.01)];
  }
  return least;
}

/** Prints each time as it comes, so that those before a time-out are kept. */
async function runCell(name, shape, withPeer) {
  const { run, peer, repeats } = CALLS[name];
  const scaled = (size) => (size && repeats ? [size[0] / 4, size[1]] : size);
  const [size, tenth] = [SHAPES[shape].size, SHAPES[shape].tenth].map(scaled);
  const ours = (study) => leastTime(async () => (await timed(() => run(study))).seconds);
  const say = (times) => console.log(JSON.stringify(times));
  const study = studyOf(...size);
  try {
    if (tenth) say({ tenth: await ours(studyOf(...tenth)) });
    say({ ours: await ours(study) });
  } catch (error) {
    if (error.name !== "SurvlabError") throw error;
    return say({ refusal: error.message });
  }
  const r = peer && withPeer && (await startR({ ...studyInR(study, peer), limit: LONGEST_RUN }));
  if (!r) return;
  say({ theirs: await leastTime(r.time) });
  await r.finish().catch(() => {});
}

function cellOf(name, shape, withPeer) {
  const { stdout, status, signal } = spawnSync(
    process.execPath,
    [fileURLToPath(import.meta.url), "--cell", name, shape, withPeer ? "peer" : ""],
    {
      timeout: 1000 * LONGEST_RUN * (withPeer && CALLS[name].peer ? 3 : 1.2),
      encoding: "utf8",
      stdio: ["ignore", "pipe", "inherit"],
    },
  );
  const { tenth, ours, theirs, refusal } = Object.assign(
    {},
    ...stdout
      .split("\n")
      .filter((text) => text.startsWith("{"))
      .map(JSON.parse),
  );
  if (refusal) return `refused: ${refusal.slice(0, 70)}…`;
  if (ours === undefined)
    return signal
      ? `**over ${LONGEST_RUN} s**${tenth ? `, a tenth in ${duration(tenth)}` : ""}`
      : `**failed (${status})**`;
  const flagged = (text, isFlagged) => (isFlagged ? `**${text}**` : text);
  const lead = theirs && `${theirs >= LONGEST_RUN ? "over " : ""}${(theirs / ours).toFixed(1)}× R`;
  return [
    duration(ours),
    theirs && flagged(lead, theirs < LONGEST_RUN && theirs / ours < LEAST_LEAD),
    tenth && flagged(`grew ${(ours / tenth).toFixed(0)}×`, ours / tenth > MOST_GROWTH),
  ]
    .filter(Boolean)
    .join(", ");
}

export function printGrid(given) {
  const words = given.filter((word) => word !== "alone");
  const line = (cells) => console.log(`| ${cells.join(" | ")} |`);
  console.log(
    `One thread. Bold is under ${LEAST_LEAD} times ahead of R, or over ${MOST_GROWTH} times the time at a tenth of the size.\n`,
  );
  line(["call", ...Object.values(SHAPES).map(({ size }) => size.join(" × "))]);
  line(["---", "---", "---", "---"]);
  for (const [name, { wide, repeats }] of Object.entries(CALLS)) {
    if (words.length > 0 && !words.some((word) => name.includes(word))) continue;
    line([
      repeats ? `${name}, on a quarter of the rows` : name,
      ...Object.keys(SHAPES).map((shape) =>
        shape === "wide" && !wide ? "" : cellOf(name, shape, !given.includes("alone")),
      ),
    ]);
  }
}

if (process.argv[2] === "--cell") await runCell(...process.argv.slice(3));
