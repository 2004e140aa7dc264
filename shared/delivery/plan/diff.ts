import { structuredPatch } from "diff";
import { asApplied, isSecret } from "../../cluster/manifest.ts";
import { declaredSecrets } from "../../model/declared-secrets.ts";
import { formatPath, isJsonObject, type Json, toJsonObject, valueAt, withValueAt } from "../../model/json.ts";
import { LABEL } from "../../model/labels.ts";
import { describeRef, type KubeObject, type ObjectRef, refOf } from "../../model/object.ts";
import { printableLine } from "../../model/printable.ts";
import { MASK, Redactor, type SecretEntry } from "../../model/secrets.ts";
import { writeYaml } from "../../model/yaml.ts";
import { changedFields } from "../apply/fields.ts";
import { entryKey } from "../state/inventory.ts";

/** These change with every revision or write. The copies of a whole object would also show a Secret's values. */
const NOISE = {
  labels: [LABEL.revision, LABEL.revisionHash, "oam.dev/render-hash"],
  annotations: [
    "app.oam.dev/last-applied-configuration",
    "app.oam.dev/last-applied-time",
    "app.oam.dev/publishVersion",
    "kubectl.kubernetes.io/last-applied-configuration",
  ],
};

export interface PlacedObject {
  cluster: string;
  object: KubeObject;
}

/** How one object differs. It holds no secret value. */
export interface ObjectDiff extends ObjectRef {
  cluster: string;
  change: "added" | "changed" | "removed";
  /** The paths that differ, for a changed object. */
  fields: string[];
  before?: KubeObject;
  after?: KubeObject;
}

/** The objects that differ, by cluster. `secrets` are values to mask besides those that either list declares. */
export function diffObjects(
  before: readonly PlacedObject[],
  after: readonly PlacedObject[],
  secrets: Iterable<SecretEntry> | Redactor = [],
): ObjectDiff[] {
  const redactor = secrets instanceof Redactor ? secrets : new Redactor(secrets);
  redactor.add(declaredSecrets([before, after]));
  const index = (list: readonly PlacedObject[]) =>
    new Map(list.map((placed) => [entryKey({ cluster: placed.cluster, ref: refOf(placed.object) }), placed]));
  const [older, newer] = [index(before), index(after)];
  return [...new Map([...older, ...newer])]
    .sort(([left], [right]) => (left < right ? -1 : 1))
    .flatMap(([key, { cluster, object }]): ObjectDiff[] => {
      const subject = { cluster, ...refOf(object) };
      const [from, to] = [older.get(key), newer.get(key)].map((placed) => placed && withoutNoise(placed.object));
      if (!from) return [{ ...subject, change: "added", fields: [], after: to && masked(to, redactor) }];
      if (!to) return [{ ...subject, change: "removed", fields: [], before: masked(from, redactor) }];
      const changes = changedFields(from, to);
      if (changes.length === 0) return [];
      const shown = { before: masked(from, redactor), after: masked(to, redactor) };
      for (const { path } of changes) {
        const text = valueAt(shown.after, path);
        if (typeof text === "string" && text === valueAt(shown.before, path))
          shown.after = withValueAt(shown.after, path, `${text} (changed)`) as KubeObject;
      }
      return [{ ...subject, change: "changed", fields: changes.map(({ path }) => formatPath(path)), ...shown }];
    });
}

function withoutNoise(object: KubeObject): KubeObject {
  const { metadata, ...rest } = asApplied(object);
  const kept = (field: keyof typeof NOISE) => {
    const entries = Object.entries(metadata[field] ?? {}).filter(([key]) => !NOISE[field].includes(key));
    return entries.length > 0 ? Object.fromEntries(entries) : undefined;
  };
  const quiet = { ...metadata, labels: kept("labels"), annotations: kept("annotations") };
  return toJsonObject({ ...rest, metadata: quiet }) as KubeObject;
}

function masked(object: KubeObject, redactor: Redactor): KubeObject {
  const shown = redactor.data(object);
  if (!isSecret(object)) return shown;
  // The redactor passes over values that are empty or not strings.
  const hidden = (values: Json | undefined) =>
    isJsonObject(values) ? Object.fromEntries(Object.keys(values).map((key) => [key, MASK])) : values && MASK;
  return toJsonObject({ ...shown, data: hidden(object.data), stringData: hidden(object.stringData) }) as KubeObject;
}

/** Unified text, with `context` unchanged lines around each change. A negative number shows them all. */
export function formatDiff(diffs: readonly ObjectDiff[], context = 3): string {
  const textOf = (object: KubeObject | undefined) => (object ? writeYaml(inOrder(object)) : "");
  const sections = diffs.map((diff) => {
    const subject = printableLine(`${diff.cluster}: ${describeRef(diff)}`);
    const { hunks } = structuredPatch("", "", textOf(diff.before), textOf(diff.after), "", "", {
      context: context < 0 ? Number.MAX_SAFE_INTEGER : context,
    });
    const range = (start: number, count: number) => `${count === 0 ? start - 1 : start},${count}`;
    return [
      `--- ${diff.before ? subject : "/dev/null"}`,
      `+++ ${diff.after ? subject : "/dev/null"}`,
      ...hunks.flatMap(({ oldStart, oldLines, newStart, newLines, lines }) => [
        `@@ -${range(oldStart, oldLines)} +${range(newStart, newLines)} @@`,
        ...lines,
      ]),
    ].join("\n");
  });
  return sections.join("\n");
}

/** Such as `1 added, 2 changed`. */
export function summarizeDiff(diffs: readonly ObjectDiff[]): string {
  const counts = (["added", "changed", "removed"] as const).flatMap((change) => {
    const { length } = diffs.filter((diff) => diff.change === change);
    return length > 0 ? [`${length} ${change}`] : [];
  });
  return counts.join(", ") || "no changes";
}

/** A template and a server write the same keys in different orders. */
function inOrder({ apiVersion, kind, metadata, ...rest }: KubeObject): Json {
  return { apiVersion, kind, metadata: sortedKeys(metadata), ...(sortedKeys(rest) as object) };
}

function sortedKeys(value: Json | undefined): Json {
  if (Array.isArray(value)) return value.map(sortedKeys);
  if (!isJsonObject(value)) return value ?? null;
  const keys = Object.keys(value).filter((key) => value[key] !== undefined);
  return Object.fromEntries(keys.sort().map((key) => [key, sortedKeys(value[key])]));
}
