import { setTimeout as sleep } from "node:timers/promises";
import {
  DeleteItemCommand,
  type DynamoDBServiceException,
  GetItemCommand,
  PutItemCommand,
} from "@aws-sdk/client-dynamodb";
import { sharingRuns } from "../model/concurrency.ts";
import { ConflictError } from "../model/errors.ts";
import { randomId } from "../model/ids.ts";
import { requireTimeLeft } from "../model/invocation.ts";
import { parseJson, stringifyJson } from "../model/json.ts";
import { InvalidInputError } from "../model/problem.ts";
import { BatchedGets } from "./batched-gets.ts";
import { type Collection, partitionOf, shardOf } from "./collection.ts";
import { type Connection, type Item, isConditionFailure, queryAll } from "./connection.ts";
import { checkFormat, FORMAT_VERSION } from "./layout.ts";

const MAX_ATTEMPTS = 25;
const MAX_BODY_BYTES = 390_000;
/** Enough to recognise our own write after a lost response, even when others wrote on top of it. */
const WRITERS_KEPT = 16;

/** Thrown when a write may or may not have been stored. */
export class UncertainWriteError extends ConflictError {}

/** Returned by a change to delete the record. */
export const REMOVE = Symbol("remove");

/**
 * Gives the next state of a record, or undefined to leave it. It may edit its argument, and it runs again
 * whenever another writer came first.
 */
export type Change<T> = (current: T | undefined) => T | typeof REMOVE | undefined;

/** `doubtful`: the SDK sent the write again, so what refused it may be its own first attempt. */
type WriteOutcome = "written" | "refused" | "doubtful";

/** A record with the tokens of its latest writers, newest first. */
export interface Stored<T> {
  id: string;
  value: T;
  writers: string[];
}

export interface ListOptions {
  prefix?: string;
  /** Only ids after this one. */
  after?: string;
  limit?: number;
  shard?: number;
}

/** Small mutable records, each changed by one conditional write. */
export class Records {
  readonly #connection: Connection;
  readonly #batched: BatchedGets;
  readonly #listings = new Map<string, () => Promise<Item[]>>();

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#batched = new BatchedGets(connection);
  }

  async get<T>(collection: Collection<T>, id: string): Promise<T | undefined> {
    return (await this.read(collection, id))?.value;
  }

  /** Like `get`, for one of many look-ups that are made at once. They share a request. */
  async lookUp<T>(collection: Collection<T>, id: string): Promise<T | undefined> {
    const item = await this.#batched.get(keyOf(collection, id));
    return item && (await this.#decode<T>(item)).value;
  }

  async read<T>(collection: Collection<T>, id: string): Promise<Stored<T> | undefined> {
    const { client, table } = this.#connection;
    const { Item } = await client.send(
      new GetItemCommand({ TableName: table, Key: keyOf(collection, id), ConsistentRead: true }),
    );
    return Item && this.#decode(Item);
  }

  /**
   * Applies a change atomically and returns the record as it now stands. `known` saves the first read, and costs a
   * refused write if it is wrong.
   */
  async update<T>(collection: Collection<T>, id: string, change: Change<T>, known?: Stored<T> | "absent") {
    const writer = randomId(6);
    let current = known === "absent" ? undefined : (known ?? (await this.read(collection, id)));
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const next = change(structuredClone(current?.value));
      let outcome: WriteOutcome = "refused";
      if (next === undefined || (next === REMOVE && !current)) {
        if (!known || attempt > 0) return current;
      } else {
        const writers = [writer, ...(current?.writers ?? [])].slice(0, WRITERS_KEPT);
        const stored = next === REMOVE ? undefined : { id, value: next, writers };
        outcome = await this.#write(collection, id, stored, current);
        if (outcome === "written") return stored;
        await sleep(Math.random() * Math.min(5 * attempt ** 2, 250));
      }
      const previous = current?.writers[0] ?? "";
      current = await this.read(collection, id);
      if (current?.writers.includes(writer)) return current;
      if (outcome === "refused" || current?.writers.includes(previous)) continue;
      if (current?.writers.length === WRITERS_KEPT)
        throw new UncertainWriteError(
          `cannot tell whether a change to ${collection.name} ${id} was stored; read it again`,
        );
      // The record that was to be removed is gone, and any that is there now is a new one.
      if (next === REMOVE) return current;
    }
    throw new ConflictError(`${collection.name} ${id} is being changed by too many writers; try again`);
  }

  /** Records in the order of their ids. */
  async list<T>(collection: Collection<T>, options: ListOptions = {}): Promise<Stored<T>[]> {
    return Promise.all((await this.#listItems(collection, options)).map((item) => this.#decode<T>(item)));
  }

  /** Every record of a small collection that all work consults. Callers that overlap share a query. */
  async all<T>(collection: Collection<T>): Promise<Stored<T>[]> {
    const query = this.#listings.get(collection.name) ?? sharingRuns(() => this.#listItems(collection, {}));
    this.#listings.set(collection.name, query);
    return Promise.all((await query()).map((item) => this.#decode<T>(item)));
  }

  /** The shards that hold a record. None is opened, so one that is damaged hides no other. */
  async occupiedShards<T>(collection: Collection<T>): Promise<number[]> {
    const shards = [...Array(collection.shards).keys()];
    const firsts = await Promise.all(shards.map((shard) => this.#listShard(collection, shard, { limit: 1 })));
    return shards.filter((shard) => firsts[shard]?.length);
  }

  async #listItems<T>(collection: Collection<T>, options: ListOptions): Promise<Item[]> {
    const shards = options.shard === undefined ? [...Array(collection.shards).keys()] : [options.shard];
    const items = (await Promise.all(shards.map((shard) => this.#listShard(collection, shard, options)))).flat();
    return items.sort((left, right) => ((left.sk?.S ?? "") < (right.sk?.S ?? "") ? -1 : 1)).slice(0, options.limit);
  }

  async #listShard<T>(collection: Collection<T>, shard: number, { prefix = "", after, limit }: ListOptions) {
    const [from, to] = [after && after > prefix ? after : prefix || " ", `${prefix}\uffff`];
    const items: Item[] = [];
    if (from > to) return items;
    for await (const item of queryAll(this.#connection, {
      KeyConditionExpression: "pk = :pk AND sk BETWEEN :from AND :to",
      ExpressionAttributeValues: {
        ":pk": { S: partitionOf(collection, shard) },
        ":from": { S: from },
        ":to": { S: to },
      },
      ConsistentRead: true,
      Limit: limit && limit + (after === undefined ? 0 : 1),
    })) {
      if (item.sk?.S !== after && items.push(item) === limit) break;
    }
    return items;
  }

  /** Refused when the record is no longer `expected`. */
  async #write<T>(collection: Collection<T>, id: string, next: Stored<T> | undefined, expected: Stored<T> | undefined) {
    const { client, table } = this.#connection;
    const request = expected
      ? {
          TableName: table,
          ConditionExpression: "writers = :writers",
          ExpressionAttributeValues: { ":writers": { S: expected.writers.join(" ") } },
        }
      : { TableName: table, ConditionExpression: "attribute_not_exists(pk)" };
    const item = next && (await this.#encode(collection, next));
    requireTimeLeft();
    try {
      if (item) await client.send(new PutItemCommand({ ...request, Item: item }));
      else await client.send(new DeleteItemCommand({ ...request, Key: keyOf(collection, id) }));
      return "written";
    } catch (error) {
      if (!isConditionFailure(error)) throw error;
      return ((error as DynamoDBServiceException).$metadata.attempts ?? 1) > 1 ? "doubtful" : "refused";
    }
  }

  async #encode<T>(collection: Collection<T>, { id, value, writers }: Stored<T>): Promise<Item> {
    const key = keyOf(collection, id);
    const body = (await this.#connection.sealer()).seal(stringifyJson(value), `${key.pk.S} ${id}`);
    if (body.length > MAX_BODY_BYTES) throw new InvalidInputError(`${collection.name} ${id} is too large to store`);
    const dueAt = collection.dueAt?.(value);
    const expiresAt = collection.expiresAt?.(value);
    return {
      ...key,
      format: { N: String(FORMAT_VERSION) },
      writers: { S: writers.join(" ") },
      body: { B: body },
      ...(dueAt !== undefined && { dueIn: key.pk, dueAt: { N: String(Math.ceil(dueAt)) } }),
      ...(expiresAt !== undefined && { expiresAt: { N: String(Math.ceil(expiresAt / 1000)) } }),
    };
  }

  async #decode<T>(item: Item): Promise<Stored<T>> {
    const id = item.sk?.S ?? "";
    const place = `${item.pk?.S} ${id}`;
    checkFormat(item.format?.N, place);
    const text = (await this.#connection.sealer()).open(item.body?.B ?? new Uint8Array(), place);
    return { id, value: parseJson(text) as T, writers: (item.writers?.S ?? "").split(" ") };
  }
}

function keyOf<T>(collection: Collection<T>, id: string) {
  return { pk: { S: partitionOf(collection, shardOf(collection, id)) }, sk: { S: id } };
}
