import { setTimeout as sleep } from "node:timers/promises";
import {
  CreateTableCommand,
  DescribeTableCommand,
  DynamoDBClient,
  type DynamoDBClientConfig,
  ResourceInUseException,
} from "@aws-sdk/client-dynamodb";
import type { Clock } from "../model/clock.ts";
import { Blobs } from "./blobs.ts";
import type { Collection } from "./collection.ts";
import type { Connection } from "./connection.ts";
import { type DueRecord, findDue } from "./due.ts";
import { TABLE_LAYOUT } from "./layout.ts";
import { Records } from "./records.ts";
import { Sealer } from "./sealer.ts";

/** Everything that Skysail keeps. */
export interface Store {
  records: Records;
  blobs: Blobs;
  /** A signature that only holders of the data key can make. */
  sign(text: string): Promise<string>;
  findDue(collection: Pick<Collection<never>, "name" | "shards">, by: number): Promise<DueRecord[]>;
}

export interface StoreOptions {
  aws: DynamoDBClientConfig | DynamoDBClient;
  table: string;
  /** Called on first need, and again after a failure. */
  dataKey(): Promise<string>;
  now: Clock;
}

export function openStore({ aws, table, dataKey, now }: StoreOptions): Store {
  let sealer: Promise<Sealer> | undefined;
  const connection: Connection = {
    client: "send" in aws ? aws : new DynamoDBClient({ cacheMiddleware: true, ...aws }),
    table,
    sealer() {
      sealer ??= dataKey().then(
        (key) => new Sealer(key),
        (error) => {
          sealer = undefined;
          throw error;
        },
      );
      return sealer;
    },
  };
  return {
    records: new Records(connection),
    blobs: new Blobs(connection, now),
    sign: async (text) => (await connection.sealer()).address(`signed ${text}`),
    findDue: (collection, by) => findDue(connection, collection, by),
  };
}

/** Creates the table, if it is missing, where no CloudFormation does. */
export async function createTable(aws: DynamoDBClientConfig, table: string): Promise<void> {
  const { dueIndex } = TABLE_LAYOUT;
  const keys = (layout: { partitionKey: string; sortKey: string }) => [
    { AttributeName: layout.partitionKey, KeyType: "HASH" as const },
    { AttributeName: layout.sortKey, KeyType: "RANGE" as const },
  ];
  const client = new DynamoDBClient(aws);
  try {
    await client
      .send(
        new CreateTableCommand({
          TableName: table,
          BillingMode: "PAY_PER_REQUEST",
          KeySchema: keys(TABLE_LAYOUT),
          AttributeDefinitions: [...keys(TABLE_LAYOUT), ...keys(dueIndex)].map(({ AttributeName }) => ({
            AttributeName,
            AttributeType: AttributeName === dueIndex.sortKey ? "N" : "S",
          })),
          GlobalSecondaryIndexes: [
            { IndexName: dueIndex.name, KeySchema: keys(dueIndex), Projection: { ProjectionType: "KEYS_ONLY" } },
          ],
        }),
      )
      .catch((error) => {
        if (!(error instanceof ResourceInUseException)) throw error;
      });
    for (
      let attempt = 1;
      (await client.send(new DescribeTableCommand({ TableName: table }))).Table?.TableStatus !== "ACTIVE";
      attempt++
    ) {
      if (attempt === 100) throw new Error(`the table ${table} does not become active`);
      await sleep(attempt * 5);
    }
  } finally {
    client.destroy();
  }
}
