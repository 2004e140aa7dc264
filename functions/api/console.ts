import * as z from "zod";
import { authorize } from "../../shared/auth/identity.ts";
import { formatDiff, summarizeDiff } from "../../shared/delivery/plan/diff.ts";
import { type HeadRef, requireHead } from "../../shared/delivery/state/head.ts";
import { requireRevision } from "../../shared/delivery/state/revisions.ts";
import { InvalidInputError } from "../../shared/model/problem.ts";
import { parseWith } from "../../shared/model/schema.ts";
import { ask } from "../../shared/worker/ask.ts";
import type { Release } from "../../shared/workflow/run.ts";
import { describeApplication, listInbox, listSummaries } from "../console-applications.ts";
import { describeDefinition, listDefinitions } from "../console-definitions.ts";
import { json } from "../http/response.ts";
import { type Call, type Route, SKYSAIL_API } from "./router.ts";

const revisionSchema = z.coerce.number().int().min(1);
const rangeSchema = z.object({ from: revisionSchema, to: revisionSchema });

/** Reads, each shaped for one page of the console. What the console changes goes through the ordinary routes. */
export const consoleRoutes: Route[] = [
  get("applications", async ({ services, by }) => ({ items: await listSummaries(services, by) })),
  get("applications/:namespace/:name", (call) =>
    describeApplication(call.services, call.by, refOf(call), call.request.origin),
  ),
  get("applications/:namespace/:name/diff", diffText),
  get("approvals", async ({ services, by, request }) => ({ items: await listInbox(services, by, request.origin) })),
  get("definitions", async ({ services, by }) => ({ items: await listDefinitions(services, by) })),
  get("definitions/:kind/:name", ({ services, by, request, param }) =>
    describeDefinition(services, by, {
      kind: param("kind"),
      name: param("name"),
      namespace: request.query.get("namespace") || undefined,
    }),
  ),
];

function get(path: string, read: (call: Call) => Promise<unknown>): Route {
  return { method: "GET", path: `${SKYSAIL_API}/console/${path}`, serve: async (call) => json(await read(call)) };
}

function refOf({ param }: Call): HeadRef {
  return { kind: "Application", namespace: param("namespace"), name: param("name") };
}

/** Two revisions' difference, in the form in which a gate shows what it releases. */
async function diffText(call: Call): Promise<Release> {
  const { services, by, request } = call;
  const ref = refOf(call);
  authorize(by, "viewer", ref.namespace);
  const range = parseWith(rangeSchema, Object.fromEntries(request.query));
  const head = await requireHead(services, ref);
  for (const number of [range.from, range.to]) requireRevision(head, number);
  const answer = await ask(services, by, "diff", { namespace: ref.namespace, name: ref.name, ...range });
  if ("refused" in answer) throw new InvalidInputError(answer.refused);
  return { summary: summarizeDiff(answer.diffs), diff: formatDiff(answer.diffs), notes: answer.notes };
}
