import { dateScale, DAY, SECOND, START_OF_1960, type TimeScale } from '../time';

function anyOf(patterns: string): RegExp {
  return new RegExp(`^(${patterns.split(/\s+/).join('|')})$`);
}

/** The formats that show a number of days since 1960. A last letter B, C, D, N, P or S chooses the separator. */
const DATE_FORMATS = anyOf(`DATE DAY DOWNAME JULDAY JULIAN MINGUO MONNAME MONTH MONYY NENGO QTRR? YEAR YYMON
  (DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]? WEEKDAT[EX] WEEKDAY WEEK[UVW] WORDDAT[EX] [BE]8601DA IS8601DA
  NLDATE[A-Z]* EURDF(DD|DE|DN|DWN|MN|MY|WDX|WKX)`);

/** The formats that show a number of seconds since 1960. Those of times, such as TIME and HHMM, need no conversion. */
const DATETIME_FORMATS = anyOf(`DATETIME DATEAMPM DTDATE DTMONYY DTWKDATX DTYEAR DTYYQC MDYAMPM
  [BE]8601(DN|DT|DX|DZ|LX) IS8601D[NTZ] NLDATM[A-Z]* EURDFDT`);

const LONGEST_FORMAT = 40;

/** SAS has no type for dates: only a number's format tells that it is one. */
export function timeScaleOf(format: string): TimeScale | undefined {
  // Some writers leave the width and the decimals in the name.
  const name = format
    .slice(0, LONGEST_FORMAT)
    .replace(/[\d.]+$/, '')
    .toUpperCase();
  if (DATE_FORMATS.test(name)) return dateScale(START_OF_1960, DAY);
  return DATETIME_FORMATS.test(name) ? dateScale(START_OF_1960, SECOND) : undefined;
}
