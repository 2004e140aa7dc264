import { existsSync, readFileSync } from "node:fs";
import { mkdir, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { CreateQueueCommand, GetQueueAttributesCommand, SQSClient } from "@aws-sdk/client-sqs";
import dynalite from "dynalite";
import { buildApp } from "fauxqs";
import type { Host } from "../../functions/core-services.ts";
import type { Options } from "../../shared/delivery/state/settings.ts";
import { assetPath } from "../../shared/model/assets.ts";
import { randomId } from "../../shared/model/ids.ts";
import { MAX_RECEIVES } from "../../shared/queue/queue.ts";
import { createTable } from "../../shared/store/store.ts";
import { listenOnLoopback } from "./listen.ts";
import { startSecretsManager } from "./secrets-manager.ts";

/** Never real, so that nothing here can reach an account. */
const AWS = { region: "us-east-1", credentials: { accessKeyId: "local", secretAccessKey: "local" } };
const NAMES = { table: "skysail", queue: "skysail", deadLetters: "skysail-dead-letters", dataKey: "skysail/data-key" };

export interface Emulators {
  /** What a function needs to run against these. */
  host: Required<Pick<Host, "environment" | "aws" | "endpoints">>;
  close(): Promise<void>;
}

/** DynamoDB, SQS and Secrets Manager on loopback. With `dir`, all but the queues survive a restart; messages need not. */
export async function startEmulators(dir: string | undefined, options: Options, names = NAMES): Promise<Emulators> {
  const creation = dir === undefined ? undefined : await beginTable(join(dir, "table"));
  const table = await listenOnLoopback(dynalite({ path: dir && join(dir, "table"), createTableMs: 0 }));
  const secrets = await startSecretsManager(dir && join(dir, "secrets.json"));
  const queue = buildApp({ logger: false });
  const endpoints = {
    table: table.url,
    secrets: secrets.url,
    queue: await queue.listen({ host: "127.0.0.1", port: 0 }),
  };

  if (!secrets.has(names.dataKey)) await secrets.put(names.dataKey, randomId(32));
  await createTable({ ...AWS, endpoint: table.url }, names.table);
  await creation?.finish();
  const sqs = new SQSClient({ ...AWS, endpoint: endpoints.queue });
  const dead = await sqs.send(new CreateQueueCommand({ QueueName: names.deadLetters }));
  const { Attributes } = await sqs.send(
    new GetQueueAttributesCommand({ QueueUrl: dead.QueueUrl, AttributeNames: ["QueueArn"] }),
  );
  const RedrivePolicy = JSON.stringify({ deadLetterTargetArn: Attributes?.QueueArn, maxReceiveCount: MAX_RECEIVES });
  const { QueueUrl } = await sqs.send(
    new CreateQueueCommand({ QueueName: names.queue, Attributes: { RedrivePolicy } }),
  );
  sqs.destroy();
  const environment = {
    SKYSAIL_TABLE: names.table,
    SKYSAIL_QUEUE_URL: QueueUrl,
    SKYSAIL_DEAD_LETTER_URL: dead.QueueUrl,
    SKYSAIL_VERSION: JSON.parse(readFileSync(assetPath("package.json"), "utf8")).version,
    SKYSAIL_DATA_KEY_SECRET: names.dataKey,
    SKYSAIL_CLUSTER_SECRET_PREFIX: "skysail/cluster/",
    SKYSAIL_OPTIONS: JSON.stringify(options),
  };
  return {
    host: { environment, aws: AWS, endpoints },
    async close() {
      await Promise.all([queue.close(), secrets.close(), table.close()]);
    },
  };
}

/** A table whose creation was cut short never becomes active. It holds nothing yet, so it is begun again. */
async function beginTable(path: string) {
  const marker = `${path}.unfinished`;
  if (existsSync(marker)) await rm(path, { recursive: true, force: true });
  if (!existsSync(path)) {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(marker, "");
  }
  return { finish: () => rm(marker, { force: true }) };
}
