import { expect, test } from "vitest";
import { diffObjects, formatDiff, summarizeDiff } from "../../shared/delivery/plan/diff.ts";
import type { JsonObject } from "../../shared/model/json.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { configMap } from "../support/applications.ts";

const on = (cluster: string, ...objects: KubeObject[]) => objects.map((object) => ({ cluster, object }));
const secret = (body: JsonObject, metadata = {}): KubeObject => ({
  apiVersion: "v1",
  kind: "Secret",
  metadata: { name: "db", ...metadata },
  ...body,
});

test("objects are matched by cluster and name, and only those that differ are listed", () => {
  const diffs = diffObjects(
    [...on("eu", configMap("same"), configMap("edited", { a: "1", b: "2" })), ...on("us", configMap("moved"))],
    on("eu", configMap("moved"), configMap("edited", { b: "3", a: "1" }), configMap("same")),
  );
  expect(diffs.map(({ cluster, name, change, fields }) => [cluster, name, change, fields])).toEqual([
    ["eu", "edited", "changed", ["data.b"]],
    ["eu", "moved", "added", []],
    ["us", "moved", "removed", []],
  ]);
  expect(summarizeDiff(diffs)).toBe("1 added, 1 changed, 1 removed");
  expect(formatDiff(diffs.slice(0, 1), 1).split("\n")).toEqual([
    "--- eu: ConfigMap edited",
    "+++ eu: ConfigMap edited",
    "@@ -6,2 +6,2 @@",
    '   a: "1"',
    '-  b: "2"',
    '+  b: "3"',
  ]);
  expect(formatDiff(diffs.slice(0, 1), -1)).toContain(" apiVersion: v1");
  expect(formatDiff(diffs.slice(1, 2))).toContain("--- /dev/null\n+++ eu: ConfigMap moved\n@@ -0,0 +1,6 @@");
});

test("what changes with every revision or write is no change", () => {
  const at = (revision: string) =>
    configMap("a", {}, { labels: { "app.oam.dev/appRevision": revision }, resourceVersion: revision });
  expect(diffObjects(on("local", at("a-v1")), on("local", at("a-v2")))).toEqual([]);
});

test("a secret's change of value is shown, and neither value is, wherever it was copied", () => {
  const lastApplied = { annotations: { "kubectl.kubernetes.io/last-applied-configuration": '{"pin":"older-marker"}' } };
  const diffs = diffObjects(
    on(
      "local",
      secret({ data: { password: btoa("old-marker"), pin: btoa("12"), same: btoa("kept-marker") } }, lastApplied),
      configMap("url", { url: "pg://app:old-marker@db" }),
    ),
    on(
      "local",
      secret({ stringData: { password: "new-marker", pin: "34", same: "kept-marker" } }),
      configMap("url", { url: "pg://app:new-marker@db" }),
    ),
  );
  expect(diffs.map(({ fields }) => fields)).toEqual([["data.url"], ["data.password", "data.pin"]]);
  const shown = JSON.stringify(diffs) + formatDiff(diffs, -1);
  for (const value of ["marker", btoa("old-marker"), btoa("new-marker"), btoa("kept-marker"), btoa("12"), btoa("34")])
    expect(shown).not.toContain(value);
  expect(formatDiff(diffs).match(/^\+.*\(changed\)/gm)).toHaveLength(3);
});
