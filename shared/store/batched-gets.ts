import { setTimeout as sleep } from "node:timers/promises";
import { BatchGetItemCommand } from "@aws-sdk/client-dynamodb";
import type { Connection, Item } from "./connection.ts";

/** DynamoDB's limit for one request. */
const MAX_KEYS = 100;
const MAX_FRUITLESS_REQUESTS = 5;

const nameOf = ({ pk, sk }: Item) => `${pk?.S} ${sk?.S}`;

/** Consistent reads of single items. Those that are asked for at the same moment share a request. */
export class BatchedGets {
  readonly #connection: Pick<Connection, "client" | "table">;
  #gathering: { keys: Map<string, Item>; items: Promise<Map<string, Item>> } | undefined;

  constructor(connection: Pick<Connection, "client" | "table">) {
    this.#connection = connection;
  }

  async get(key: Item): Promise<Item | undefined> {
    if (!this.#gathering || this.#gathering.keys.size === MAX_KEYS) {
      const keys = new Map<string, Item>();
      const items = afterPendingPromises().then(() => {
        if (this.#gathering?.keys === keys) this.#gathering = undefined;
        return this.#fetch([...keys.values()]);
      });
      this.#gathering = { keys, items };
    }
    this.#gathering.keys.set(nameOf(key), key);
    return (await this.#gathering.items).get(nameOf(key));
  }

  /** A key that DynamoDB leaves unprocessed is asked for again, and never taken for a missing item. */
  async #fetch(keys: Item[]): Promise<Map<string, Item>> {
    const { client, table } = this.#connection;
    const found = new Map<string, Item>();
    for (let left = keys, fruitless = 0; left.length > 0; ) {
      const { Responses, UnprocessedKeys } = await client.send(
        new BatchGetItemCommand({ RequestItems: { [table]: { Keys: left, ConsistentRead: true } } }),
      );
      for (const item of Responses?.[table] ?? []) found.set(nameOf(item), item);
      const unprocessed = UnprocessedKeys?.[table]?.Keys ?? [];
      if (unprocessed.length === left.length && ++fruitless === MAX_FRUITLESS_REQUESTS)
        throw new Error(`the table ${table} is too busy to read ${left.length} items`);
      left = unprocessed;
      if (left.length > 0) await sleep(Math.random() * 25 * 2 ** fruitless);
    }
    return found;
  }
}

/** Resolves once every promise that can settle without I/O has. */
function afterPendingPromises(): Promise<void> {
  return new Promise((resolve) => queueMicrotask(() => process.nextTick(resolve)));
}
