import { expect, it } from "vitest";
import type { Judged } from "../../cli/judge-files.ts";
import { readRecorded } from "../../cli/recorded-objects.ts";
import { assetPath } from "../../shared/model/assets.ts";
import { writeYaml } from "../../shared/model/yaml.ts";
import { skysail, skysailJson } from "../support/cli.ts";
import { healthRule, objectOf, withConditions } from "./objects.ts";

const map = objectOf("v1 ConfigMap");
const failed = objectOf("batch/v1 Job", withConditions("Failed=True/BackoffLimitExceeded"));
const judged = (text: string) => skysailJson<Judged[]>(["health", "-f", "-"], {}, text);
const QUEUES = assetPath("examples/health-rule/queues.yaml");

it.each([
  ["documents", `%YAML 1.1\n---\n${writeYaml(map)}--- # next\n${writeYaml(failed)}---\n`],
  ["a List", writeYaml({ kind: "List", items: [map, failed] })],
  ["a List in JSON", JSON.stringify({ kind: "List", items: [map, failed] }, null, "\t")],
  ["a JSON array", JSON.stringify([map, failed])],
  ["what jq prints", `${JSON.stringify(map, null, 2)}\n${JSON.stringify(failed, null, 2)}\n`],
  ["JSON lines", `${JSON.stringify(map)}\n${JSON.stringify(failed)}\n`],
  ["a BOM and CRLF", `\ufeff${writeYaml(map)}---\n${writeYaml(failed)}`.replaceAll("\n", "\r\n")],
])("judges %s in order, and exits 0 whatever it finds", async (_form, text) => {
  expect(await judged(text)).toEqual([
    { kind: "ConfigMap", name: "web", health: "healthy", message: "exists" },
    { kind: "Job", name: "web", health: "degraded", message: "BackoffLimitExceeded" },
  ]);
});

it("reads UTF-16, as PowerShell redirects it", () => {
  expect(readRecorded(Buffer.from(`\ufeff${writeYaml(map)}`, "utf16le"), "a").recorded).toEqual([{ object: map }]);
});

it("prints a table for people", async () => {
  expect((await skysail(["health", "-f", "-"], {}, writeYaml(failed))).stdout).toBe(
    "KIND  NAME  HEALTH    MESSAGE\nJob   web   degraded  BackoffLimitExceeded",
  );
});

it("tells a list of one kind from a kind whose name ends in List", async () => {
  const claims = { apiVersion: "v1", kind: "PersistentVolumeClaimList", items: [{ status: { phase: "Bound" } }] };
  expect(await judged(JSON.stringify([claims, objectOf("example.com/v1 AllowList"), { kind: "List" }]))).toMatchObject([
    { kind: "PersistentVolumeClaim", health: "healthy" },
    { kind: "AllowList" },
  ]);
});

it("judges sloppy objects, and keeps the place of what it cannot read", async () => {
  const text = [
    "apiVersion: a.io/v1\nkind: A\nstatus: null\nstatus: {conditions: [null, {type: Ready, status: True}]}\n",
    "kind: B\nspec: [\n",
    "apiVersion: a.io/v1\nkind: C\nmetadata: {name: 7, deletionTimestamp: null, creationTimestamp: 2026-13-45}\nstatus:\n",
    "just words\n",
    "metadata: {name: kindless}\n",
  ].join("---\n");
  const { code, stdout, stderr } = await skysail(["health", "-f", "-", "-o", "json"], {}, text);
  expect(JSON.parse(stdout)).toMatchObject([
    { kind: "A", name: "", health: "healthy" },
    { kind: "", health: "unknown", message: expect.stringMatching(/^stdin:[78]: invalid YAML/) },
    { kind: "C", name: "7", health: "progressing" },
    { health: "unknown", message: "stdin:14: expected an object with apiVersion and kind" },
    { name: "kindless", health: "unknown" },
  ]);
  expect(stderr).toContain("warning: stdin:4: this key appears twice");
  expect(code).toBe(0);
});

it.each([
  ["-", "", "error: stdin: is empty"],
  ["-", "a: [", "error: stdin:1: invalid YAML"],
  ["missing.yaml", "", "error: missing.yaml: there is no such file"],
])("fails if it can read nothing of %s %j", async (file, text, error) => {
  expect(await skysail(["health", "-f", file], {}, text)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(error),
  });
});

it("explains each of a thousand workloads by its own pod, in a file larger than a submission may be", async () => {
  const items = Array.from({ length: 1000 }, (_, index) => {
    const [name, labels] = [`app-${index}`, { app: `app-${index}` }];
    const waiting = { reason: "ImagePullBackOff" };
    return [
      objectOf("apps/v1 Deployment", {
        metadata: { name, annotations: { bulk: "x".repeat(5000) } },
        spec: { selector: { matchLabels: labels } },
        status: { observedGeneration: 2, replicas: 1, updatedReplicas: 1 },
      }),
      objectOf("v1 Pod", {
        metadata: { name: `${name}-abc-x`, labels, ownerReferences: [{ kind: "ReplicaSet", name: `${name}-abc` }] },
        status: { containerStatuses: [{ name: "app", state: { waiting } }] },
      }),
    ];
  });
  const rows = await judged(
    items
      .flat()
      .map((item) => `--- ${JSON.stringify(item)}\n`)
      .join(""),
  );
  expect(rows.filter(({ kind }) => kind === "Deployment").map(({ message }) => message)).toEqual(
    items.map((_, index) => `0/1 pods available; pod app-${index}-abc-x: ImagePullBackOff: container app`),
  );
});

it("takes rules from a folder", async () => {
  expect(await skysailJson(["health", "-f", QUEUES])).toMatchObject([{ health: "unknown" }, { health: "unknown" }]);
  expect(await skysailJson(["health", "-f", QUEUES, "-d", assetPath("examples/health-rule")])).toMatchObject([
    { name: "orders", health: "healthy", message: "3 consumers" },
    { name: "refunds", health: "progressing", message: "0 consumers" },
  ]);
});

it("names the line of a faulty rule, and says when it is given none", async () => {
  const withRules = (rules: object) => skysail(["health", "-f", QUEUES, "-d", "-"], {}, writeYaml(rules));
  expect(await withRules(healthRule("message: 1"))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("stdin:9: spec.cue: gives no health"),
  });
  expect((await withRules(map)).stderr).toBe("warning: there is no HealthRule in -");
});
