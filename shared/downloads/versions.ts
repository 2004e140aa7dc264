import semver from "semver";
import { InvalidInputError } from "../model/problem.ts";
import { DownloadError } from "./download.ts";

const VERSIONS_SHOWN = 5;

export function isExactVersion(wanted: string | undefined): wanted is string {
  return semver.valid(wanted) !== null;
}

/** Helm's ranges put commas between their conditions. No range, or `latest`, is the highest release. */
export function rangeOf(wanted: string | undefined): string | null {
  return semver.validRange(!wanted || wanted === "latest" ? "*" : wanted.replaceAll(",", " "));
}

/** The version that is written so, else the highest in the range. Throws InvalidInputError. */
export function chooseVersion(known: readonly string[], wanted: string | undefined, subject: string): string {
  if (wanted && wanted !== "latest" && known.includes(wanted)) return wanted;
  const range = rangeOf(wanted);
  if (range === null) throw new InvalidInputError(`"${wanted}" is neither a version of ${subject} nor a range`);
  const versions = semver.rsort(known.filter((version) => semver.valid(version)));
  // As in Helm, a range that names any pre-release takes them all.
  const includePrerelease = !isExactVersion(wanted) && /\d-\w/.test(wanted ?? "");
  const chosen = versions.find((version) => semver.satisfies(version, range, { includePrerelease }));
  if (chosen) return chosen;
  const newest = versions.length > 0 ? `; the newest are ${versions.slice(0, VERSIONS_SHOWN).join(", ")}` : "";
  throw new DownloadError(`${subject} has no version ${wanted || "that is a release"}${newest}`);
}
