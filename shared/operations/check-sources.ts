import type { CoreServices } from "../delivery/state/services.ts";
import { reportsStatuses, SOURCES, type Source } from "../gitops/source.ts";
import { formatProblem } from "../model/problem.ts";
import { type Finding, failed, ok, warning } from "./finding.ts";

/** Judges each source by its last sync. Each re-sync polls the Git host, and records a failure to reach it. */
export async function checkSources({ store }: CoreServices): Promise<Finding[]> {
  return (await store.records.list(SOURCES)).map(({ value }) => judge(value));
}

function judge(source: Source): Finding {
  const { name, branch, paused, last, statusProblem } = source;
  const check = `source ${name}`;
  const sync = `\`skysail source sync ${name} --wait\``;
  if (paused)
    return warning(check, "it is paused, so pushes are not delivered", `Run \`skysail source resume ${name}\`.`);
  if (!last) return warning(check, "its first sync has not ended", `Run ${sync}.`);
  const [first, ...others] = last.errors;
  if (first) {
    const message = `${formatProblem(first)}${others.length > 0 ? ` (and ${others.length} more)` : ""}`;
    const fix = first.file
      ? "Mend the file, and push."
      : `Check the repository, and change its branch, path or token with \`skysail source update ${name}\`.`;
    return failed(check, message, `${fix} ${sync} tries again, and lists every error.`);
  }
  if (statusProblem && reportsStatuses(source)) {
    const fix = `Let its token write commit statuses, or run \`skysail source update ${name} --no-statuses\`.`;
    return warning(check, `a commit status was not taken: ${statusProblem.message}`, fix);
  }
  return ok(check, `${branch} is synced at ${last.commit?.slice(0, 7)}`);
}
