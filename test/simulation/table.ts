import type { Item } from "../../shared/store/connection.ts";
import type { Process, Scheduler } from "./scheduler.ts";

interface Input {
  Key?: Item;
  Item?: Item;
  RequestItems?: Record<string, { Keys: Item[] }>;
  IndexName?: string;
  Limit?: number;
  ExclusiveStartKey?: Item;
  ConditionExpression?: string;
  KeyConditionExpression?: string;
  ExpressionAttributeValues?: Item;
}

type Expression = (item: Item | undefined, values: Record<string, string>) => boolean;

const sortKey = (item?: Item) => item?.sk?.S ?? "";

/** Every expression that the store sends. The store's own tests run them against two DynamoDB emulators. */
const EXPRESSIONS: Record<string, Expression> = {
  "attribute_not_exists(pk)": (item) => !item,
  "writers = :writers": (item, values) => item?.writers?.S === values[":writers"],
  "writtenAt < :before": (item, values) => Number(item?.writtenAt?.N) < Number(values[":before"]),
  "pk = :pk": (item, values) => item?.pk?.S === values[":pk"],
  "pk = :pk AND begins_with(sk, :id)": (item, values) =>
    item?.pk?.S === values[":pk"] && sortKey(item).startsWith(values[":id"]),
  "pk = :pk AND sk BETWEEN :from AND :to": (item, values) =>
    item?.pk?.S === values[":pk"] && sortKey(item) >= values[":from"] && sortKey(item) <= values[":to"],
  "dueIn = :partition AND dueAt <= :by": (item, values) =>
    item?.dueIn?.S === values[":partition"] && Number(item?.dueAt?.N) <= Number(values[":by"]),
};

function awsError(name: string, attempts: number): Error {
  return Object.assign(new Error(name), { name, $metadata: { attempts } });
}

/** DynamoDB in memory, under the real store. */
export class Table {
  /** By partition key, and then by sort key. */
  readonly #partitions = new Map<string, Map<string, Item>>();

  /** Told of each write that a function makes, before anything else happens. A deletion has no `item`. */
  readonly watchers: ((key: Item, item: Item | undefined, process: Process) => unknown)[] = [];

  holds(partition: string): boolean {
    return !!this.#partitions.get(partition)?.size;
  }

  /** A client whose requests wait for the scheduler. */
  client(scheduler: Scheduler, process: Process) {
    return {
      send: ({ constructor: { name }, input }: { constructor: { name: string }; input: Input }) => {
        const type = name.replace(/(Item)?Command$/, "");
        const batch = Object.values(input.RequestItems ?? {})[0]?.Keys;
        const key = input.Key ?? input.Item ?? batch?.find(({ pk }) => !this.#isBystander(pk?.S)) ?? batch?.[0];
        const partition = key?.pk?.S ?? input.ExpressionAttributeValues?.[":pk"]?.S ?? "";
        // Faults are better spent on other requests than the many reads of what stays empty.
        if (input.IndexName || (!input.Item && type !== "Delete" && this.#isBystander(partition)))
          return Promise.resolve(this.serve(type, input));
        return scheduler.call(process, {
          label: `${type} ${partition.replace(/#0+/, "#")} ${sortKey(key).slice(0, 40)}`,
          perform: () => this.#serveWatched(type, input, 1, process),
          resend: () => this.#serveWatched(type, input, 2, process),
          failure: () => awsError("ThrottlingException", 3),
        });
      },
    };
  }

  async #serveWatched(type: string, input: Input, attempts: number, process: Process) {
    const answer = this.serve(type, input, attempts);
    if (type === "Put" || type === "Delete")
      for (const watch of this.watchers) await watch(input.Key ?? input.Item, input.Item, process);
    return answer;
  }

  #isBystander(partition: string): boolean {
    return partition.startsWith("Token#") || !this.holds(partition);
  }

  /** A client with no faults, for setting up and for looking. */
  get directClient() {
    return {
      send: async ({ constructor: { name }, input }: { constructor: { name: string }; input: Input }) =>
        this.serve(name.replace(/(Item)?Command$/, ""), input),
    };
  }

  serve(type: string, input: Input, attempts = 1) {
    if (input.RequestItems) {
      const get = (key: Item) => this.#partitions.get(key.pk?.S)?.get(sortKey(key)) ?? [];
      const tables = Object.entries(input.RequestItems).map(([table, { Keys }]) => [table, Keys.flatMap(get)]);
      return { Responses: Object.fromEntries(tables) };
    }
    const values = Object.fromEntries(
      Object.entries(input.ExpressionAttributeValues ?? {}).map(([name, value]) => [name, value.S ?? value.N ?? ""]),
    );
    const holds = (expression: string, item: Item | undefined) => {
      if (!EXPRESSIONS[expression]) throw new Error(`the simulated table does not know "${expression}"`);
      return EXPRESSIONS[expression](item, values);
    };
    const key = input.Key ?? input.Item;
    // The index of due work is partitioned as the table is.
    const partition = key?.pk?.S ?? values[":pk"] ?? values[":partition"];
    const items = this.#partitions.get(partition) ?? new Map<string, Item>();
    if (type === "Query") {
      const found = [...items.values()]
        .filter((item) => holds(input.KeyConditionExpression ?? "", item))
        .filter((item) => sortKey(item) > sortKey(input.ExclusiveStartKey))
        .sort((left, right) => (sortKey(left) < sortKey(right) ? -1 : 1));
      const Items = found.slice(0, input.Limit);
      return { Items, LastEvaluatedKey: Items.length < found.length ? Items.at(-1) : undefined };
    }
    if (type === "Get") return { Item: items.get(sortKey(key)) };
    if (input.ConditionExpression && !holds(input.ConditionExpression, items.get(sortKey(key))))
      throw awsError("ConditionalCheckFailedException", attempts);
    if (type === "Put" && input.Item) this.#partitions.set(partition, items.set(sortKey(key), input.Item));
    else if (type === "Delete") items.delete(sortKey(key));
    else throw new Error(`the simulated table does not know ${type}`);
    return {};
  }
}
