import { DateTime, FixedOffsetZone } from "luxon";
import { isoTime, second } from "../../proto/time.ts";
import { quoted } from "../../proto/wording.ts";
import type { FilledCell } from "./cells.ts";
import { badInput } from "./problems.ts";

const advice = "Write it as 2027-03-01 or 2027-03-01 14:00.";

const clock = String.raw`(?<hour>\d{1,2}):(?<minute>\d\d)(?::(?<seconds>\d\d)(?:[.,](?<fraction>\d+))?)?`;
const offset = String.raw`Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?`;
const dateAndTime = new RegExp(`^(?<date>.+?)(?:(?:T|,? )${clock} ?(?<half>[AP]M)? ?(?<zone>${offset})?)?$`, "i");

/** With points, the day comes first in every country that writes dates so. */
const plainDates = ["yyyy-M-d", "yyyy/M/d", "yyyy.M.d", "yyyyMMdd", "d.M.yyyy", "d. M. yyyy"];
const namedMonths = ["MMM", "MMMM"].flatMap((month) => [
  `d ${month} yyyy`,
  `d-${month}-yyyy`,
  `${month} d, yyyy`,
  `${month} d yyyy`,
]);
const eitherOrder = ["d/M/yyyy", "M/d/yyyy", "d-M-yyyy", "M-d-yyyy"];
const dateFormats = [...plainDates, ...eitherOrder, ...namedMonths].map((format) =>
  DateTime.buildFormatParser(format, { locale: "en-US" }),
);

/** An ISO 8601 time in UTC. A time with no zone is in `timeZone`, and a date alone is the start of that day. */
export function readTime(cell: FilledCell, timeZone: string): string {
  // A workbook keeps a time as a fraction of a day, which can fall a millisecond short.
  const text =
    cell instanceof Date
      ? isoTime(Math.round(cell.getTime() / second) * second).replace(/(T00:00:00)?\.000Z$/, "")
      : String(cell).replace(/\s+/g, " ");
  const { date = "", hour, minute, seconds = "0", fraction = "", half, zone } = dateAndTime.exec(text)?.groups ?? {};
  const { year, month, day } = readDate(date, text);
  if (hour === undefined) return isoTime(DateTime.fromObject({ year, month, day }, { zone: timeZone }).toMillis());

  const fields = {
    hour: half === undefined ? Number(hour) : hourOfDay(Number(hour), half),
    minute: Number(minute),
    second: Number(seconds),
    millisecond: Number(fraction.padEnd(3, "0").slice(0, 3)),
  };
  const time = DateTime.fromObject({ year, month, day, ...fields }, { zone: zone ? zoneOf(zone) : timeZone });
  if (!time.isValid) throw badInput(`${quoted(text)} has no such time of day. ${advice}`);
  if (time.hour !== fields.hour % 24 || time.minute !== fields.minute) {
    throw badInput(`${quoted(text)} does not exist in ${timeZone}, where the clocks skip it. Choose another time.`);
  }
  const offsets = time.getPossibleOffsets().map((reading) => reading.toFormat("ZZ"));
  if (offsets.length > 1) {
    throw badInput(`${quoted(text)} comes twice in ${timeZone}, as the clocks go back. Add ${offsets.join(" or ")}.`);
  }
  return isoTime(time.toMillis());
}

function hourOfDay(hour: number, half: string): number {
  return hour > 12 ? hour : (hour % 12) + (half.toUpperCase() === "PM" ? 12 : 0);
}

function zoneOf(written: string): FixedOffsetZone {
  const [, sign = "+", hours = "0", minutes = "0"] = /([-+])(\d\d):?(\d\d)?/.exec(written) ?? [];
  if (Number(hours) > 14 || Number(minutes) > 59) throw badInput(`No zone has the offset ${written}. ${advice}`);
  return FixedOffsetZone.instance((sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes)));
}

function readDate(date: string, text: string): DateTime {
  const [reading, ...others] = dateFormats
    .map((format) => DateTime.fromFormatParser(date, format, { locale: "en-US", zone: "utc" }))
    .filter(({ isValid }) => isValid);
  if (reading === undefined) throw badInput(`${quoted(text)} ${whyNoDate(date)}. ${advice}`);
  const other = others.find((candidate) => candidate.toMillis() !== reading.toMillis());
  if (other === undefined) return reading;
  const meanings = [reading, other].map((meaning) => meaning.toFormat("d MMMM yyyy")).join(" or ");
  throw badInput(`${quoted(text)} is ambiguous: it could be ${meanings}. ${advice}`);
}

function whyNoDate(date: string): string {
  if (/^[\d.,]+$/.test(date) && !/\..*\./.test(date)) return "is a bare number, which could count days or seconds";
  if (/^\d\d?[-/. ]\w+[-/. ]\d\d$/.test(date)) return "is ambiguous: its year has only two digits";
  return "is not a date";
}
