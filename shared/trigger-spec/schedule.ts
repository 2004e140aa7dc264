import { Cron } from "croner";
import { parseDuration } from "../model/duration.ts";
import type { Path } from "../model/json.ts";
import { errorMessage, InvalidInputError } from "../model/problem.ts";

/** The first tick after a time. Throws InvalidInputError, with paths that start at `at`. */
export function nextTick(cron: { schedule: string; timeZone?: string }, after: number, at: Path = []): number {
  const fault = (field: string, message: string) => new InvalidInputError([{ path: [...at, field], message }]);
  const [, ownZone, pattern = ""] = /^(?:(?:CRON_)?TZ=(\S+)\s+)?(.*)$/s.exec(cron.schedule.trim()) ?? [];
  const timezone = ownZone ?? (cron.timeZone || "UTC");
  if (!isTimeZone(timezone))
    throw fault(ownZone ? "schedule" : "timeZone", `"${timezone}" is not a time zone; use a name like Europe/Berlin`);
  if (pattern.startsWith("@every ")) {
    const interval = parseDuration(pattern.slice("@every ".length).trim());
    if (!interval || interval < 60_000) throw fault("schedule", "@every takes a duration of at least 1m");
    return after + interval;
  }
  if (!pattern.startsWith("@") && pattern.split(/\s+/).length !== 5)
    throw fault("schedule", 'expected five fields (minute, hour, day, month, weekday), like "0 3 * * 1-5"');
  let next: Date | null;
  try {
    next = new Cron(pattern.replaceAll("?", "*"), { timezone }).nextRun(new Date(after));
  } catch (error) {
    throw fault("schedule", errorMessage(error).replace(/^CronPattern: /, ""));
  }
  if (!next) throw fault("schedule", "no date matches this schedule");
  return next.getTime();
}

function isTimeZone(timeZone: string): boolean {
  try {
    new Intl.DateTimeFormat("en", { timeZone });
    return true;
  } catch {
    return false;
  }
}
