import * as z from "zod";
import { authorize } from "../../shared/auth/identity.ts";
import { parseOamObject } from "../../shared/delivery/plan/parse.ts";
import { handOverUpload } from "../../shared/delivery/state/frozen-files.ts";
import { type HeadRef, requireHead } from "../../shared/delivery/state/head.ts";
import { requireRevision } from "../../shared/delivery/state/revisions.ts";
import { handOver } from "../../shared/delivery/submit/handover.ts";
import type { Json } from "../../shared/model/json.ts";
import { idOf } from "../../shared/model/kinds.ts";
import { OAM_GROUP } from "../../shared/model/object.ts";
import { InvalidInputError } from "../../shared/model/problem.ts";
import { closedObject, jsonObjectSchema, optional, parseWith } from "../../shared/model/schema.ts";
import { ask } from "../../shared/worker/ask.ts";
import { json } from "../http/response.ts";
import { bodyOf, type Call, type Route } from "./router.ts";

const BASE = `/apis/${OAM_GROUP}/:version/namespaces/:namespace/applications/:name`;

const revisionSchema = optional(z.coerce.number().int().min(1));
const rangeSchema = z.object({ from: revisionSchema, to: revisionSchema });
const draftFields = { application: jsonObjectSchema, library: optional(z.array(jsonObjectSchema)) };
const draftSchema = closedObject({ ...draftFields, skip: optional(z.array(z.string())), files: optional(z.string()) });
const handoverSchema = closedObject({ ...draftFields, ended: z.record(z.string(), z.enum(["succeeded", "skipped"])) });

/** An Application set beside what is live: its diff, its tree, and its arrival from another controller. */
export const inspectionRoutes: Route[] = [
  { method: "GET", path: `${BASE}/diff`, serve: diff },
  { method: "POST", path: `${BASE}/diff`, serve: diff },
  { method: "GET", path: `${BASE}/tree`, serve: tree },
  { method: "POST", path: `${BASE}/handover`, serve: receive },
];

function refOf({ param }: Call): HeadRef {
  return { kind: "Application", namespace: param("namespace"), name: param("name") };
}

function requireNamed(application: Json, ref: HeadRef): void {
  const parsed = parseOamObject(application, ref.namespace);
  if (parsed.kind !== ref.kind || idOf(parsed) !== idOf(ref))
    throw new InvalidInputError([
      { path: ["metadata"], message: `must name Application ${idOf(ref)}, as the URL does` },
    ]);
}

async function tree(call: Call) {
  const { services, by } = call;
  const ref = refOf(call);
  authorize(by, "viewer", ref.namespace);
  await requireHead(services, ref);
  return json(await ask(services, by, "tree", { namespace: ref.namespace, name: ref.name }));
}

/** The query names revisions, and the body of a POST is a draft to put in the place of `to`. */
async function diff(call: Call) {
  const { services, by, request } = call;
  const ref = refOf(call);
  const drafted = request.method === "POST";
  // A draft can name any object, and runs the caller's own templates.
  authorize(by, drafted ? "developer" : "viewer", ref.namespace);
  const { from, to: revision } = parseWith(rangeSchema, Object.fromEntries(request.query));
  const to = drafted ? bodyOf(call, draftSchema) : revision;
  if (typeof to === "object") requireNamed(to.application, ref);
  if (typeof to !== "object" || from !== undefined) {
    const head = await requireHead(services, ref);
    for (const number of [from, to]) if (typeof number === "number") requireRevision(head, number);
  }
  if (typeof to === "object" && to.files) to.files = await handOverUpload(services, to.files);
  const answer = await ask(services, by, "diff", { namespace: ref.namespace, name: ref.name, from, to });
  if ("refused" in answer) throw new InvalidInputError(answer.refused);
  return json(answer);
}

async function receive(call: Call) {
  const ref = refOf(call);
  authorize(call.by, "admin", ref.namespace);
  const handover = bodyOf(call, handoverSchema);
  requireNamed(handover.application, ref);
  return json({ receipts: await handOver(call.services, call.by, ref, handover) }, 201);
}
