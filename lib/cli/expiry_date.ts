// Reads the dates and ages of flags such as `--expire-time` and `--since`. Git guesses at any text
// that it is given as a date. A wrong guess deletes files or hides commits, so here it is refused.

/** The latest time that a `Date` can hold, in milliseconds. */
const END_OF_TIME = 8.64e15;
const SECONDS_PER_UNIT = new Map(
  Object.entries({ second: 1, minute: 60, hour: 3600, day: 86_400, week: 604_800 }),
);
const NUMBER_WORDS = "zero one two three four five six seven eight nine ten".split(" ");
const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");

const TIME_AND_ZONE = String.raw`(?:[t ](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)?)? ?` +
  String.raw`(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$`;
const ISO_DATE = new RegExp(String.raw`^(\d{4})[-./](\d\d?)[-./](\d\d?)${TIME_AND_ZONE}`);
const WEEKDAY = String.raw`(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?`;
const MAIL_DATE = new RegExp(
  String.raw`^${WEEKDAY}(\d\d?) ([a-z]{3})[a-z]* (\d{4})${TIME_AND_ZONE}`,
);
/** Matches the start of a date with the month first, as in `Jan 31, 2026` or in `git log`. */
const MONTH_FIRST = new RegExp(String.raw`^${WEEKDAY}([a-z]{3,}) (\d\d?),?( [\d:]{5,8})? (\d{4})`);
/** The hour that each word stands for. */
const NAMED_HOURS = new Map(Object.entries({ midnight: 0, noon: 12 }));

/** Matches seconds since 1970. As in Git, a number without `@` needs at least nine digits. */
const EPOCH_SECONDS = /^(?:@(\d+)|(\d{9,}))(?: [+-]\d{4})?$/;

/** Reads a date such as `2026-01-31`, `@1700000000`, `now` or `2.weeks.ago`, if it is one. */
export function parseExpiryDate(input: string, now: Date): Date | undefined {
  const text = input.trim().toLowerCase();
  if (text === "now" || text === "all") return new Date(END_OF_TIME);
  if (text === "never" || text === "false") return new Date(-END_OF_TIME);
  const epoch = EPOCH_SECONDS.exec(text);
  const iso = ISO_DATE.exec(text);
  const mail = MAIL_DATE.exec(text.replace(MONTH_FIRST, "$2 $1 $4$3"));
  let date: Date | undefined;
  if (epoch) date = new Date(1000 * Number(epoch[1] ?? epoch[2]));
  else if (iso) date = calendarDate(+iso[1], +iso[2] - 1, +iso[3], iso.slice(4));
  else if (mail) date = calendarDate(+mail[3], MONTHS.indexOf(mail[2]), +mail[1], mail.slice(4));
  else date = relativeDate(text === "yesterday" ? "1 day" : text, now);
  return Number.isNaN(date?.getTime()) ? undefined : date;
}

/**
 * Reads a date that limits a walk, to the second. As in Git, a day without a time means the present
 * time of day on that day.
 */
export function parseCommitDate(input: string, now: Date): Date | undefined {
  const text = input.trim().toLowerCase();
  const present = new Date(now);
  present.setMilliseconds(0);
  if (text === "now") return present;
  if (text === "never") return new Date(0);
  if (text === "today") return lastTimeAt(0, present);
  if (NAMED_HOURS.has(text)) return lastTimeAt(NAMED_HOURS.get(text)!, present);
  if (text === "all" || text === "false") return undefined;
  const clock = `${present.getHours()}:${present.toTimeString().slice(3, 8)}`;
  return parseExpiryDate(`${text} ${clock}`, present) ?? parseExpiryDate(text, present);
}

/** Returns the last time that the local clock showed a full hour. */
function lastTimeAt(hour: number, now: Date): Date {
  const day = now.getDate() - (now.getHours() < hour ? 1 : 0);
  return new Date(now.getFullYear(), now.getMonth(), day, hour);
}

/** Reads an age such as `90s`, `2h`, `1h30m` or `1d`, or any expiry date, as the time it means. */
export function parseAge(input: string, now: Date): Date | undefined {
  const text = input.trim().toLowerCase();
  if (text === "0") return now;
  const spelled = text.replace(
    /(?<=\d ?)(s|secs?|m|mins?|h|hrs?|d|w)(?![a-z])/g,
    (unit) => ` ${[...SECONDS_PER_UNIT.keys()].find((name) => name[0] === unit[0])} `,
  );
  return parseExpiryDate(spelled, now);
}

/**
 * Makes a date from its parts, if it exists. Without a zone the time is local, and without a time
 * it is the start of the day.
 */
function calendarDate(
  year: number,
  month: number,
  day: number,
  [hours, minutes, seconds, zone]: (string | undefined)[],
): Date | undefined {
  const [hour, minute, second] = [hours, minutes, seconds].map((part) => Number(part ?? 0));
  const utc = new Date(Date.UTC(year, month, day, hour, minute, second));
  const exists = utc.getUTCMonth() === month && utc.getUTCDate() === day && minute < 60 &&
    second < 60;
  if (!exists) return undefined;
  if (zone === undefined) return new Date(year, month, day, hour, minute, second);
  const [, sign, zoneHours = 0, zoneMinutes = 0] = /^([+-])(\d\d):?(\d\d)?/.exec(zone) ?? [];
  const offset = (sign === "-" ? -60_000 : 60_000) * (Number(zoneHours) * 60 + Number(zoneMinutes));
  return new Date(utc.getTime() - offset);
}

/** Reads a span before now, such as `2.weeks.ago` or `1 hour 30 minutes`. */
function relativeDate(text: string, now: Date): Date | undefined {
  const words = text.split(/[\s._,]+|(?<=\d)(?=[a-z])/);
  const date = new Date(now);
  if (words.length > 1 && words.at(-1) === "ago") words.pop();
  for (let i = 0; i < words.length; i += 2) {
    const spelled = words[i] === "last" ? 1 : NUMBER_WORDS.indexOf(words[i]);
    const count = /^\d+$/.test(words[i]) ? Number(words[i]) : spelled;
    const unit = words[i + 1]?.replace(/s$/, "");
    if (count < 0) return undefined;
    if (unit === "year") date.setFullYear(date.getFullYear() - count);
    else if (unit === "month") date.setMonth(date.getMonth() - count);
    else if (!SECONDS_PER_UNIT.has(unit)) return undefined;
    else date.setTime(+date - 1000 * count * SECONDS_PER_UNIT.get(unit)!);
  }
  return date;
}
