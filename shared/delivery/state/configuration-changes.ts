import {
  formatPath,
  isJsonObject,
  type Json,
  jsonEqual,
  type Path,
  stringifyJson,
  toJsonObject,
  valueAt,
} from "../../model/json.ts";
import type { ConfigurationEvent, ConfigurationKind, FieldChange } from "./configuration-event.ts";

const MAX_CHANGES_BYTES = 16_000;
const MAX_TEXT = 400;
/** What is kept of a long text before the place where it changed. */
const LEAD_IN = 60;

const GRANT = ["subject", "groups", "role", "namespaces"];

/**
 * The fields whose values may enter the log, with all below them. Any other is only named, so a new field or kind is
 * hidden until it is listed. A rule's spec is shown in full to all who may read its events.
 */
const SHOWN: Partial<Record<ConfigurationKind, readonly string[]>> = {
  Guardrail: ["spec"],
  FreezeWindow: ["spec"],
  Token: [...GRANT, "expiresAt"],
  Login: [...GRANT, "expiresAt", "token"],
  Cluster: ["labels", "access.type", "access.clusterName", "access.region", "access.roleArn"],
  Source: [
    ...[
      "repo",
      "branch",
      "tag",
      "path",
      "include",
      "exclude",
      "provider",
      "apiUrl",
      "namespace",
      "identity",
      "tokenUser",
    ],
    ...["prune", "allowEmpty", "statuses", "signingToken", "paused", "githubApp.appId", "githubApp.installationId"],
  ],
  NamespaceLimit: ["clusters", "targetNamespaces", "allowClusterScoped"],
  SlackApp: ["team", "users"],
  SlackUser: GRANT,
  Addon: ["version", "description", "registry", "dependencies"],
};

interface Difference {
  path: Path;
  from?: Json;
  to?: Json;
}

/** What differs between two states of a thing, as far as an event may tell it and has room for it. */
export function describeChanges(
  kind: ConfigurationKind,
  before: object | undefined,
  after: object | undefined,
): Pick<ConfigurationEvent, "changes" | "omitted"> {
  const all = [...differences([], toJsonObject(before ?? {}), toJsonObject(after ?? {}))];
  const changes: FieldChange[] = [];
  let room = MAX_CHANGES_BYTES;
  for (const difference of all) {
    const change = describe(kind, difference);
    room -= Buffer.byteLength(stringifyJson(change));
    if (room < 0) break;
    changes.push(change);
  }
  return { changes: all.length > 0 ? changes : undefined, omitted: all.length - changes.length || undefined };
}

function* differences(path: Path, from: Json | undefined, to: Json | undefined): Generator<Difference> {
  if (from !== undefined && to !== undefined && jsonEqual(from, to)) return;
  const sides = [from, to].filter((side) => side !== undefined);
  let steps: Path = [];
  if (sides.every(isJsonObject)) steps = [...new Set(sides.flatMap(Object.keys))].sort();
  // A list of plain values reads best as a whole.
  else if (sides.every(Array.isArray) && sides.flat().some(isJsonObject))
    steps = [...Array(Math.max(...sides.map(({ length }) => length))).keys()];
  if (steps.length === 0) yield { path, from, to };
  for (const step of steps) yield* differences([...path, step], valueAt(from, [step]), valueAt(to, [step]));
}

function describe(kind: ConfigurationKind, { path, from, to }: Difference): FieldChange {
  const change = from === undefined ? "added" : to === undefined ? "removed" : "changed";
  const named = { path: cut(formatPath(path)), change } as const;
  if (!SHOWN[kind]?.some((field) => field.split(".").every((step, index) => step === path[index]))) return named;
  const [old, next] = [textOf(from), textOf(to)];
  if (Math.max(old.length, next.length) <= MAX_TEXT) return { ...named, from, to };
  let same = 0;
  while (same < old.length && old[same] === next[same]) same++;
  const start = Math.max(0, same - LEAD_IN);
  const excerpt = (value: Json | undefined, text: string) =>
    value === undefined ? undefined : (start > 0 ? "…" : "") + cut(text.slice(start));
  return { ...named, from: excerpt(from, old), to: excerpt(to, next) };
}

function textOf(value: Json | undefined): string {
  return typeof value === "string" ? value : value === undefined ? "" : stringifyJson(value);
}

export function cut(text: string): string {
  return text.length > MAX_TEXT ? `${text.slice(0, MAX_TEXT)}…` : text;
}
