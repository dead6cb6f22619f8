/** A date as written, before it is known whether the day or the month comes first, or which century is meant. */
export interface WrittenDate {
  /** As typed: two or four digits. */
  year: string;
  /** In the order written when `settled` is false; otherwise the day, then the month. */
  parts: [number, number];
  settled: boolean;
  /** From midnight UTC. */
  milliseconds: number;
}

const MONTHS = "january february march april may june july august september october november december".split(
  " ",
);

const TIME =
  /(?:T|,?\s+)(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?\s*(?:Z|UTC|GMT|([-+])(\d\d):?(\d\d)?)?$/i;

/** Each spelling, with named groups. `first` and `second` are day and month in an unknown order. */
const SPELLINGS = [
  /^(?<year>\d{4})([-/.])(?<month>\d{1,2})\2(?<day>\d{1,2})$/,
  /^(?<first>\d{1,2})([-/.])(?<second>\d{1,2})\2(?<year>\d{4})$/,
  /^(?<first>\d{1,2})\/(?<second>\d{1,2})\/(?<year>\d\d)$/,
  /^(?<first>\d\d)([-.])(?<second>\d\d)\2(?<year>\d\d)$/,
  /^(?:[a-z]+day, )?(?<day>\d{1,2})(?:st|nd|rd|th|\.)?[-/ ]?(?<name>[a-z]{3,9})\.?,?[-/ ]?(?<year>\d{4}|\d\d)$/i,
  /^(?:[a-z]+day, )?(?<name>[a-z]{3,9})\.?[-/ ](?<day>\d{1,2})(?:st|nd|rd|th)?,?[-/ ](?<year>\d{4}|\d\d)$/i,
];

export function writtenDate(text: string): WrittenDate | undefined {
  if (text.length > 60) return undefined;
  const time = TIME.exec(text);
  const day = time ? text.slice(0, time.index) : text;
  const found = SPELLINGS.map((spelling) => spelling.exec(day)?.groups).find(Boolean);
  const milliseconds = time ? timeOfDay(time) : 0;
  if (!found || Number.isNaN(milliseconds)) return undefined;
  const { year, first, second, name } = found;
  if (first) return { year, parts: [Number(first), Number(second)], settled: false, milliseconds };
  const month = name
    ? MONTHS.findIndex((full) => full.startsWith(name.toLowerCase())) + 1
    : Number(found.month);
  return month > 0 ? { year, parts: [Number(found.day), month], settled: true, milliseconds } : undefined;
}

/** A time with no zone is taken as UTC, so that the result does not depend on the machine. */
function timeOfDay([
  ,
  hour,
  minute,
  second = "0",
  half,
  sign,
  zoneHours = "0",
  zoneMinutes = "0",
]: RegExpExecArray): number {
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  if (hours > 24 || Number(minute) > 59 || Number(second) >= 61) return NaN;
  const zone = (sign === "-" ? -1 : 1) * (60 * Number(zoneHours) + Number(zoneMinutes));
  return Math.round(1000 * (60 * (60 * hours + Number(minute) - zone) + Number(second)));
}

/** Undefined when there is no such day. */
export function resolveDate(
  { year, parts, settled, milliseconds }: WrittenDate,
  order: "dmy" | "mdy",
  firstYear: number,
): Date | undefined {
  const [day, month] = settled || order === "dmy" ? parts : [parts[1], parts[0]];
  const fullYear =
    year.length === 4 ? Number(year) : firstYear + ((Number(year) - (firstYear % 100) + 100) % 100);
  const date = new Date(0);
  date.setUTCFullYear(fullYear, month - 1, day);
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day
    ? new Date(date.getTime() + milliseconds)
    : undefined;
}

const EXCEL_ORIGIN = Date.UTC(1899, 11, 30);

/** Whether a number can be Excel's count of days, from 1908 to 2173. A smaller one is more likely a year or a duration. */
export const isDayNumber = (value: number): boolean => value >= 3000 && value < 100_000;

/** The date of a number such as 20150302, or of Excel's count of days. */
export function dateOfNumber(value: number): Date | undefined {
  if (isDayNumber(value)) return new Date(EXCEL_ORIGIN + 1000 * Math.round(value * 86_400));
  const [, year, month, day] = /^(\d{4})(\d\d)(\d\d)$/.exec(String(value)) ?? [];
  if (!year) return undefined;
  return resolveDate({ year, parts: [Number(day), Number(month)], settled: true, milliseconds: 0 }, "dmy", 0);
}
