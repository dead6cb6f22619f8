import { DAY, START_OF_1960, type ToTime } from "./variables.ts";

/** The years in which a leap second came just before 1 January, and just before 1 July. */
const LEAP_JANUARIES = [
  1973, 1974, 1975, 1976, 1977, 1978, 1979, 1980, 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017,
];
const LEAP_JULIES = [1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015];
const LEAP_SECONDS = [
  ...LEAP_JANUARIES.map((year) => Date.UTC(year, 0)),
  ...LEAP_JULIES.map((year) => Date.UTC(year, 6)),
].sort((a, b) => a - b);

function withoutLeapSeconds(milliseconds: number): number {
  let time = START_OF_1960 + milliseconds;
  for (const leap of LEAP_SECONDS) if (time >= leap + 1000) time -= 1000;
  return time;
}

/** Stata's years have 52 weeks, and the last takes the days that are left. */
function startOfWeek(weeks: number): number {
  const years = Math.floor(weeks / 52);
  return Date.UTC(1960 + years, 0, 1 + 7 * (weeks - 52 * years));
}

const UNITS: Record<string, ToTime> = {
  c: (milliseconds) => START_OF_1960 + milliseconds,
  C: withoutLeapSeconds,
  d: (days) => START_OF_1960 + days * DAY,
  w: startOfWeek,
  m: (months) => Date.UTC(1960, months),
  q: (quarters) => Date.UTC(1960, 3 * quarters),
  h: (halves) => Date.UTC(1960, 6 * halves),
};

/** How to read a variable with this display format as dates, if it holds any. */
export function stataTime(format: string): ToTime | undefined {
  const unit = /^%-?(?:t([cCdwmqh])|(d))/.exec(format);
  return unit ? UNITS[unit[1] ?? unit[2]] : undefined;
}
