import jsonPatch from "fast-json-patch";
import * as z from "zod";
import { readUpload } from "../../shared/charts/upload.ts";
import { readObject, viewOfDraft } from "../../shared/delivery/inspect/objects.ts";
import { check, commitAll, submit } from "../../shared/delivery/submit/admit.ts";
import { deleteObject } from "../../shared/delivery/submit/delete.ts";
import type { Expectation } from "../../shared/delivery/submit/expectation.ts";
import { NotFoundError } from "../../shared/model/errors.ts";
import { formatPath, type Json, valueAt } from "../../shared/model/json.ts";
import { apiVersionOf, OAM_KINDS, type OamKind, type OamRef, pluralOf } from "../../shared/model/kinds.ts";
import { isAppliedWhole, withAppliedValues } from "../../shared/model/last-applied.ts";
import { mergePatch } from "../../shared/model/merge-patch.ts";
import { dnsLabelSchema, groupOf, type KubeObject } from "../../shared/model/object.ts";
import {
  errorMessage,
  formatProblem,
  InvalidInputError,
  type Problem,
  problemsOf,
} from "../../shared/model/problem.ts";
import { closedObject, optional, parseWith } from "../../shared/model/schema.ts";
import { decodeText } from "../../shared/model/text.ts";
import { unmasked } from "../../shared/model/unmask.ts";
import { readYaml } from "../../shared/model/yaml.ts";
import { jsonBody } from "../http/request.ts";
import { json, status } from "../http/response.ts";
import { discoveryRoutes } from "./discovery.ts";
import { eventRoutes } from "./objects-events.ts";
import { listPage } from "./objects-list.ts";
import { podLogsRoute } from "./objects-pod-logs.ts";
import { watch } from "./objects-watch.ts";
import { bodyOf, type Call, type Route, SKYSAIL_API } from "./router.ts";
import { tableOf, wantsTable } from "./tables.ts";

const submissionSchema = closedObject({
  objects: z.array(z.custom<Json>()).min(1),
  files: optional(z.string()),
  namespace: optional(dnsLabelSchema),
  strict: optional(z.boolean()),
  dryRun: optional(z.boolean()),
});

/** What the CLI needs to put each problem at its line: the problems of each object, in order. */
export interface SubmissionFindings {
  errors: Problem[];
  warnings: Problem[];
}

/** The OAM kinds, by Kubernetes' conventions, and the route that takes several objects as one. */
export const objectRoutes: Route[] = [
  ...OAM_KINDS.flatMap((kind): Route[] => {
    const base = `/apis/${groupOf(apiVersionOf(kind))}/:version`;
    const list = `${base}/namespaces/:namespace/${pluralOf(kind)}`;
    return [
      { method: "GET", path: `${base}/${pluralOf(kind)}`, serve: (call) => listOrWatch(call, kind) },
      { method: "GET", path: list, serve: (call) => listOrWatch(call, kind) },
      { method: "POST", path: list, serve: (call) => write(call, kind, objectBody(call), "absent") },
      { method: "GET", path: `${list}/:name`, serve: (call) => show(call, kind) },
      { method: "PUT", path: `${list}/:name`, serve: (call) => replace(call, kind, objectBody(call)) },
      { method: "PATCH", path: `${list}/:name`, serve: (call) => patch(call, kind) },
      { method: "DELETE", path: `${list}/:name`, serve: (call) => remove(call, kind) },
    ];
  }),
  { method: "POST", path: `${SKYSAIL_API}/submissions`, serve: submitTogether },
  podLogsRoute,
  ...eventRoutes,
  ...discoveryRoutes,
];

function refOf({ param }: Call, kind: OamKind): OamRef {
  return { kind, namespace: param("namespace"), name: param("name") };
}

function objectBody({ request }: Call): Json {
  if (!request.headers["content-type"]?.includes("yaml")) return jsonBody(request);
  const [only, ...more] = readYaml(decodeText(request.body, "the request body"), "the request body");
  if (!only || more.length > 0) throw new InvalidInputError("the request body must hold one object");
  return only.value;
}

async function requireObject({ services, by }: Call, ref: OamRef, reveal = false): Promise<KubeObject> {
  const object = await readObject(services, by, ref, reveal);
  if (object) return object;
  throw new NotFoundError(`there is no ${ref.kind} "${ref.name}" in namespace ${ref.namespace}`);
}

function listOrWatch(call: Call, kind: OamKind) {
  return ["true", "1"].includes(call.request.query.get("watch") ?? "") ? watch(call, kind) : listPage(call, kind);
}

async function show(call: Call, kind: OamKind) {
  const object = withAppliedValues(await requireObject(call, refOf(call, kind)));
  const { resourceVersion } = object.metadata;
  return json(wantsTable(call) ? tableOf(call, kind, [object], { resourceVersion }) : object);
}

/** kubectl prints an object's kind, name and causes in place of the message. */
function invalid(kind: OamKind, object: Json, error: unknown) {
  const problems = problemsOf(error);
  const causes = problems.map(({ path, message }) => ({ field: path ? formatPath(path) : kind, message }));
  const name = String(valueAt(object, ["metadata", "name"]) ?? "");
  return status(422, "Invalid", errorMessage(error), { kind, name, causes });
}

async function write(call: Call, kind: OamKind, object: Json, expect: Expectation | undefined, amends = false) {
  return admit(call, kind, object, expect, amends).catch((error) => invalid(kind, object, error));
}

async function admit(call: Call, kind: OamKind, object: Json, expect: Expectation | undefined, amends: boolean) {
  const { services, by, request } = call;
  const { namespace, name } = refOf(call, kind);
  const mismatches = Object.entries({ kind, "metadata.namespace": namespace, "metadata.name": name }).flatMap(
    ([field, wanted]) => {
      const given = valueAt(object, field.split("."));
      return wanted && given && given !== wanted
        ? [{ path: field.split("."), message: `must be "${wanted}", as in the URL` }]
        : [];
    },
  );
  if (mismatches.length > 0) throw new InvalidInputError(mismatches);
  const dryRun = request.query.has("dryRun");
  const { parsed, warnings, secrets } = await submit(services, object, {
    by,
    via: "kubectl",
    amends,
    namespace,
    expect,
    dryRun,
  });
  const stored = dryRun ? undefined : await readObject(services, by, parsed);
  const shown = withAppliedValues(stored ?? (await viewOfDraft(services, by, parsed, secrets)));
  const warning = warnings.slice(0, 10).map(
    (problem) =>
      `299 - ${JSON.stringify(
        formatProblem(problem)
          .replace(/[^ -~]/g, "?")
          .slice(0, 256),
      )}`,
  );
  return json(shown, expect === "absent" ? 201 : 200, warning.length > 0 ? { warning: warning.join(", ") } : {});
}

function replace(call: Call, kind: OamKind, object: Json, amends = false) {
  const resourceVersion = valueAt(object, ["metadata", "resourceVersion"]);
  return write(call, kind, object, { resourceVersion: resourceVersion ? String(resourceVersion) : undefined }, amends);
}

async function patch(call: Call, kind: OamKind) {
  const type = call.request.headers["content-type"] ?? "";
  const changes = objectBody(call);
  if (type.includes("strategic-merge"))
    return status(415, "UnsupportedMediaType", "a strategic merge patch is not supported; use --type merge or json");
  if (type.includes("apply-patch")) return write(call, kind, changes, undefined);
  const ref = refOf(call, kind);
  const current = await requireObject(call, ref, true);
  if (!type.includes("json-patch")) {
    // A merge patch replaces a list whole, so an edit of one item sends the masks of the others along.
    const isEdit = call.request.query.get("fieldManager") === "kubectl-edit";
    const merged = mergePatch(current, isEdit ? unmasked(changes, await requireObject(call, ref), current) : changes);
    return replace(call, kind, merged, !isAppliedWhole(changes, merged));
  }
  // `copy` and `move` could carry a secret to where it is not masked, and `test` could probe one.
  const operations = parseWith(
    z.array(z.object({ op: z.enum(["add", "remove", "replace"]), path: z.string(), value: z.unknown().optional() })),
    changes,
  );
  const patched = (() => {
    try {
      return jsonPatch.applyPatch(current, operations as jsonPatch.Operation[], true).newDocument;
    } catch (error) {
      throw new InvalidInputError(`the JSON patch does not apply: ${errorMessage(error).split("\n")[0]}`);
    }
  })();
  return replace(call, kind, patched, true);
}

async function remove(call: Call, kind: OamKind) {
  const { services, by, request } = call;
  const ref = refOf(call, kind);
  if (request.query.has("dryRun") || valueAt(jsonBody(request), ["dryRun", 0]))
    return json(await requireObject(call, ref));
  const orphan =
    (request.query.get("propagationPolicy") ?? valueAt(jsonBody(request), ["propagationPolicy"])) === "Orphan";
  await deleteObject(services, by, ref, { abandon: request.query.get("abandon") === "true", orphan });
  const remaining = await readObject(services, by, ref);
  return remaining ? json(remaining) : status(200, "Deleted", `${kind} ${ref.name} is deleted`);
}

/** All or nothing: no object is stored unless every one passes. */
async function submitTogether(call: Call) {
  const { objects, files, dryRun, ...options } = bodyOf(call, submissionSchema);
  const uploads = readUpload(files);
  const verdicts = await check(
    call.services,
    objects.map((object, index) => ({ object, files: uploads[index] })),
    { ...options, by: call.by, via: "api" },
  );
  const findings = verdicts.map(({ errors, warnings }): SubmissionFindings => ({ errors, warnings }));
  const errors = findings.flatMap((finding) => finding.errors);
  if (errors.length > 0) return status(422, "Invalid", errors.map(formatProblem).join("\n"), { findings });
  return json({ receipts: dryRun ? [] : await commitAll(verdicts), findings });
}
