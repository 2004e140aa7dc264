// Writes a small export of the present format: npm run build && node test/formats/make-export.mjs
// Run it once for each format version. An export stands for users' tables, so one that was released never changes.
import { existsSync } from "node:fs";
import { copyFile, mkdir, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { DynamoDBClient, paginateScan } from "@aws-sdk/client-dynamodb";
import { startRepository } from "../../dist/cli/demo/repository.js";
import { startLocal } from "../../dist/cli/local/runtime.js";
import { startSandbox } from "../../dist/cli/local/sandbox/server.js";
import { run } from "../../dist/cli/program.js";
import { joinCluster } from "../../dist/shared/delivery/access/clusters.js";
import { HEADS } from "../../dist/shared/delivery/state/head.js";
import { FORMAT_VERSION } from "../../dist/shared/store/layout.js";

const DEFINITION = `note: type: "component"
template: {
	parameter: text: string
	output: {apiVersion: "v1", kind: "ConfigMap", data: value: parameter.text}
}
`;
const shop = (text, last) => `apiVersion: core.oam.dev/v1beta1
kind: Application
metadata: {name: shop}
spec:
  components:
    - {name: staging, type: note, properties: {text: ${text}}}
    - {name: ${last}, type: note, properties: {text: ${text}}}
  workflow:
    steps:
      - {name: staging, type: apply-component, properties: {component: staging}}
      - {name: sign-off, type: approval, properties: {approvers: ["group:release"]}}
      - {name: rest, type: apply-component, properties: {component: ${last}}}
`;

const target = fileURLToPath(new URL(`v${FORMAT_VERSION}`, import.meta.url));
if (existsSync(target)) throw new Error(`${target} exists already`);
const dir = await mkdtemp(join(tmpdir(), "skysail-export-"));
const sandbox = await startSandbox({ name: "local", stateFile: join(dir, "sandbox.state"), token: "for-tests-only" });
const repository = await startRepository(join(dir, "repository"));
await writeFile(join(dir, "secrets.json"), JSON.stringify({ "skysail/data-key": "for-tests-only" }));
const local = await startLocal({ dir, sandboxes: [], resyncMs: 3_600_000 });

async function skysail(line, token = local.token) {
  const out = [];
  const env = { SKYSAIL_SERVER: local.server, SKYSAIL_TOKEN: token };
  const terminal = { env, out: (text) => out.push(text), err: console.error, interrupted: async () => undefined };
  if ((await run(line.split(" "), terminal)) !== 0) throw new Error(`skysail ${line} failed`);
  return out.join("\n");
}

/** Waits until the run is in a phase, and the worker has nothing left to do for a while. */
async function restingIn(phase, revision) {
  for (let attempt = 0; attempt < 600; attempt++) {
    const head = await local.services.store.records.get(HEADS.Application, "default/shop");
    const { status } = JSON.parse(await skysail("status shop -o json"));
    const idle = !head.lease && head.outbox.length === 0 && !head.collection;
    if (idle && status.status === phase && head.run.revision === revision) return;
    await sleep(200);
  }
  throw new Error(`revision ${revision} does not come to rest in ${phase}`);
}

try {
  const access = { type: "kubeconfig", kubeconfig: sandbox.kubeconfig };
  await joinCluster(local.services, { name: "local", access, labels: { tier: "test" }, by: "dev" });
  const { token } = JSON.parse(await skysail("token create lead --role admin --groups release --ttl 365d -o json"));
  await repository.commit("Add a type", { "apps/note.cue": DEFINITION });
  await repository.commit("Add the shop", { "apps/shop.yaml": shop("first", "retired") });
  const { secret } = JSON.parse(await skysail(`source add shop --repo ${repository.url} --path apps -o json`));
  await skysail("source sync shop --wait");
  await restingIn("workflowSuspending", 1);
  await skysail("approval approve shop", token);
  await restingIn("running", 1);
  await repository.commit("Change the shop", { "apps/shop.yaml": shop("second", "production") });
  await skysail("source sync shop --wait");
  // Its repository will not be there when the export is loaded.
  await skysail("source pause shop");
  await restingIn("workflowSuspending", 2);

  // One item a line, as DynamoDB's export to S3 writes them.
  const client = new DynamoDBClient({ ...local.host.aws, endpoint: local.host.endpoints.table });
  let table = "";
  for await (const { Items } of paginateScan({ client }, { TableName: local.services.settings.table })) {
    for (const item of Items)
      table += `${JSON.stringify({ Item: { ...item, body: { B: Buffer.from(item.body.B).toString("base64") } } })}\n`;
  }
  client.destroy();
  const secrets = JSON.parse(await readFile(join(dir, "secrets.json"), "utf8"));
  const kept = {
    exportedAt: new Date().toISOString(),
    dataKey: secrets["skysail/data-key"],
    clusterSecret: Object.keys(secrets).find((name) => name.includes("/cluster/")),
    token,
    webhookSecret: secret,
  };
  await mkdir(target);
  await writeFile(join(target, "table.jsonl"), table);
  await writeFile(join(target, "test-only-keys.json"), `${JSON.stringify(kept, null, 2)}\n`);
  await copyFile(join(dir, "sandbox.state"), join(target, "sandbox.state"));
} finally {
  await local.close();
  await Promise.all([sandbox.close(), repository.close()]);
  await rm(dir, { recursive: true });
}
