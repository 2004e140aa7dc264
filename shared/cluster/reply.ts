import * as z from "zod";
import { isJsonObject, type JsonObject, valueAt } from "../model/json.ts";
import type { KubeObject } from "../model/object.ts";
import { ClusterError, type ClusterFailure } from "./cluster.ts";

export interface Reply {
  status: number;
  contentType: string | undefined;
  retryAfterMs: number;
  text: string;
  /** Undefined when the body is not a JSON object. */
  body: JsonObject | undefined;
}

const statusSchema = z.object({
  kind: z.literal("Status"),
  status: z.string().optional(),
  message: z.string().default(""),
  reason: z.string().optional(),
  details: z
    .object({
      name: z.string().optional(),
      kind: z.string().optional(),
      causes: z
        .array(
          z.object({ reason: z.string().optional(), field: z.string().optional(), message: z.string().optional() }),
        )
        .optional(),
    })
    .nullish(),
});

/** The Kubernetes `Status` in a reply. A proxy's error page has none. */
export function statusOf(reply: Reply): z.output<typeof statusSchema> | undefined {
  return statusSchema.safeParse(reply.body).data;
}

// Server-side apply answers 500, not 4xx, to an undeclared field or a value of the wrong type.
const MALFORMED_APPLY = /^failed to (create typed patch object|convert new object|convert merged object)/;
// So does a Service's update, to a node port that it cannot have.
export const NODE_PORT_CLASH = /duplicate nodePort|port is already allocated/;

/** Whether the server failed, as opposed to refusing the request. */
export function isServerFault(reply: Reply): boolean {
  if (reply.status < 500) return false;
  const message = statusOf(reply)?.message ?? "";
  return !MALFORMED_APPLY.test(message) && !NODE_PORT_CLASH.test(message);
}

/** The name that the API server says does not exist. Undefined for the 404 of an unknown path. */
export function missingName(reply: Reply): string | undefined {
  const status = statusOf(reply);
  return reply.status === 404 && status?.reason === "NotFound" ? status.details?.name : undefined;
}

/** The body of a successful reply, which must fit `schema`. Anything else throws. */
export function bodyOf<T extends z.ZodType>(reply: Reply, schema: T): z.output<T> {
  const parsed = reply.status >= 200 && reply.status < 300 ? schema.safeParse(reply.body) : undefined;
  if (parsed?.success) return parsed.data;
  throw errorOf(reply);
}

export const isNamed = (value: unknown) => typeof valueAt(value, ["metadata", "name"]) === "string";
const objectSchema = z.custom<KubeObject>(
  (value) => isJsonObject(value) && isNamed(value) && typeof value.kind === "string",
);

/** The object in a successful reply. Anything else throws. */
export function objectOf(reply: Reply): KubeObject {
  return bodyOf(reply, objectSchema);
}

export function errorOf(reply: Reply): ClusterError {
  const status = statusOf(reply);
  if (status?.message && reply.status >= 400) return new ClusterError(failureOf(reply), status.message);
  if (reply.status === 429) return new ClusterError("unreachable", "the server is overloaded (429)");
  if (reply.status === 413) return new ClusterError("invalid", "the object is too large (413)");
  // The body is not quoted: a proxy's page may repeat the request.
  const answer = `${reply.status}, ${reply.contentType?.split(";")[0] ?? "no content type"}`;
  return new ClusterError(
    reply.status === 403 ? "denied" : "unreachable",
    `the answer (${answer}) is not from a Kubernetes API server; check the address and any proxy in front of it`,
  );
}

function failureOf(reply: Reply): ClusterFailure {
  if (isServerFault(reply)) return "unreachable";
  const causes = statusOf(reply)?.details?.causes ?? [];
  switch (reply.status) {
    case 403:
      return causes.some(({ reason }) => reason === "NamespaceTerminating") ? "not-found" : "denied";
    case 404:
      return missingName(reply) ? "not-found" : "unreachable";
    case 409:
      return "conflict";
    case 422:
      // A uid precondition that fails is reported as a change to an immutable field.
      return causes.some(({ field }) => field === "metadata.uid") ? "conflict" : "invalid";
    case 408:
    case 410:
    case 429:
      return "unreachable";
    default:
      return "invalid";
  }
}
