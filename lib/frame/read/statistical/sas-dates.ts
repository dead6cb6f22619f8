import { DAY, START_OF_1960, type ToTime } from "./variables.ts";

/** Formats of a count of days. A last letter B, C, D, N, P or S chooses the separator. */
const DATE_FORMAT =
  /^(DATE|DAY|DOWNAME|JULDAY|JULIAN|MONNAME|MONTH|MONYY|QTRR?|WEEKDAT[EX]|WEEKDAY|WEEK[UVW]|WORDDAT[EX]|YEAR|YYMON|MINGUO|NENGO|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|([BE]|IS)8601DA|NLDATE[A-Z]*|EURDF(DD|DE|DN|DWN|MN|MY|WDX|WKX))$/;
/** Formats of a count of seconds. */
const DATE_TIME_FORMAT =
  /^(DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|([BE]|IS)8601(D[NTXZ]|LX)|NLDATM[A-Z]*|EURDFDT)$/;

/** How to read a variable with this format, such as DATE9., as dates, if it holds any. */
export function sasTime(format: string): ToTime | undefined {
  const name = format
    .slice(0, 64)
    .toUpperCase()
    .replace(/[\d.]+$/, "");
  if (DATE_FORMAT.test(name)) return (days) => START_OF_1960 + days * DAY;
  return DATE_TIME_FORMAT.test(name) ? (seconds) => START_OF_1960 + seconds * 1000 : undefined;
}
