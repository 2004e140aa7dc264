import { readFileSync } from "node:fs";
import { join } from "node:path";
import { type AttributeValue, DynamoDBClient, PutItemCommand } from "@aws-sdk/client-dynamodb";
import { expect, onTestFinished, test } from "vitest";
import { processCue } from "../../cli/files.ts";
import { startEmulators } from "../../cli/local/emulators.ts";
import { startLocal } from "../../cli/local/runtime.ts";
import { startSandbox } from "../../cli/local/sandbox/server.ts";
import type { AuditEvent } from "../../shared/delivery/state/audit-event.ts";
import type { CoreServices } from "../../shared/delivery/state/services.ts";
import type { SourceView } from "../../shared/gitops/sources.ts";
import { assetPath } from "../../shared/model/assets.ts";
import { valueAt } from "../../shared/model/json.ts";
import { FORMAT_VERSION } from "../../shared/store/layout.ts";
import type { Schedule } from "../../shared/telemetry/heartbeats.ts";
import { skysail, skysailJson } from "../support/cli.ts";
import { sendWebhook } from "../support/git-host.ts";
import { openKube } from "../support/kube.ts";
import { scratchDir } from "../support/scratch.ts";

const DAY_MS = 86_400_000;
const VERSIONS = Array.from({ length: FORMAT_VERSION }, (_, index) => index + 1);

/** Starts Skysail on an empty table that the export is loaded into, a day after it was made. */
async function restore(version: number) {
  const read = (file: string) => readFileSync(assetPath(`test/formats/v${version}/${file}`), "utf8");
  const keys = JSON.parse(read("test-only-keys.json"));
  const stateFile = join(scratchDir({ state: read("sandbox.state") }), "state");
  const sandbox = await startSandbox({ name: "local", stateFile });
  onTestFinished(sandbox.close);
  const secrets = { "skysail/data-key": keys.dataKey, [keys.clusterSecret]: sandbox.kubeconfig };
  const dir = scratchDir({ "secrets.json": JSON.stringify(secrets) });

  const items = read("table.jsonl")
    .trim()
    .split("\n")
    .map((line): Record<string, AttributeValue> => {
      const { Item } = JSON.parse(line);
      return { ...Item, body: { B: Buffer.from(Item.body.B, "base64") } };
    });
  const { host, close } = await startEmulators(dir, {});
  const client = new DynamoDBClient({ ...host.aws, endpoint: host.endpoints.table });
  for (const Item of items) await client.send(new PutItemCommand({ TableName: host.environment.SKYSAIL_TABLE, Item }));
  client.destroy();
  await close();

  const shift = Date.parse(keys.exportedAt) + DAY_MS - Date.now();
  const local = await startLocal({
    dir,
    cue: processCue(),
    sandboxes: [],
    resyncMs: DAY_MS,
    now: () => Date.now() + shift,
  });
  onTestFinished(local.close);
  const env = { SKYSAIL_SERVER: local.server, SKYSAIL_TOKEN: keys.token };
  return { services: local.services, items, keys, env, kube: openKube(sandbox, "default") };
}

async function openItem({ store, operations }: CoreServices, partition: string, id: string): Promise<unknown> {
  const [name = "", part = ""] = partition.split("#");
  if (name === "Blob") return store.blobs.get(part, id.slice(0, id.indexOf("/")));
  if (name === "Heartbeat") return operations.heartbeats.last(id as Schedule);
  const records = await store.records.list({ name, shards: 0 }, { shard: Number(part) });
  return records.find((record) => record.id === id);
}

// If this fails, a release would fail on users' tables. Add a migration; do not make the export again.
test.each(VERSIONS)("a table of format %i opens, and its waiting run finishes", async (version) => {
  const { services, items, keys, env, kube } = await restore(version);
  const json = <T>(...argv: string[]) => skysailJson<T>(argv, env);
  const delivered = () =>
    Promise.all(
      ["staging", "retired", "production"].map(async (name) =>
        valueAt(await kube.get("ConfigMap", name), ["data", "value"]),
      ),
    );

  for (const { pk, sk } of items) expect(await openItem(services, String(pk?.S), String(sk?.S)), pk?.S).toBeDefined();
  expect(await json("cluster", "list")).toMatchObject([{ name: "local", labels: { tier: "test" } }]);
  expect(await json("revision", "list", "shop")).toHaveLength(2);
  expect((await skysail(["def", "get", "note"], env)).stdout).toContain("parameter.text");
  const [source] = await json<SourceView[]>("source", "list");
  expect(source).toMatchObject({ name: "shop", state: "paused", errors: [] });
  expect((await sendWebhook({ webhookUrl: source?.webhookUrl ?? "", secret: keys.webhookSecret })).code).toBeLessThan(
    300,
  );

  expect(await json("approval", "list")).toMatchObject([{ step: "sign-off" }]);
  expect(await delivered()).toEqual(["second", "first", undefined]);
  await json("approval", "approve", "shop");
  await expect.poll(delivered).toEqual(["second", undefined, "second"]);
  await expect.poll(() => json("status", "shop")).toMatchObject({ status: { status: "running" } });
  const approvals = async () =>
    (await json<AuditEvent[]>("audit", "shop")).filter(({ action }) => action === "approve");
  await expect.poll(approvals).toMatchObject([
    { by: "lead", revision: 1 },
    { by: "lead", revision: 2 },
  ]);

  // The older revision still renders.
  expect(await skysail(["workflow", "rollback", "shop", "--revision", "1"], env)).toMatchObject({ code: 0 });
  await expect.poll(async () => (await delivered())[0]).toBe("first");
});
