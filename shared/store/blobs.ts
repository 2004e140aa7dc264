import { DeleteItemCommand, PutItemCommand } from "@aws-sdk/client-dynamodb";
import { LRUCache } from "lru-cache";
import type { Clock } from "../model/clock.ts";
import { randomId } from "../model/ids.ts";
import { parseJson, stringifyJson } from "../model/json.ts";
import type { BlobId, Packed } from "../model/packed.ts";
import { type Connection, type Item, isConditionFailure, queryAll } from "./connection.ts";
import { checkFormat, FORMAT_VERSION } from "./layout.ts";

const CHUNK_BYTES = 350_000;
/** Twice the largest manifest set, which holds a component and the objects rendered from it. */
const CACHE_BYTES = 16 * 2 ** 20;

/**
 * Immutable, content-addressed values. Each belongs to one owner, so that the owner's record alone decides
 * which are still needed.
 */
export class Blobs {
  readonly #connection: Connection;
  readonly #now: Clock;
  /** Buffers lie outside V8's heap, which grows to several times what it holds. */
  readonly #cache = new LRUCache<string, Buffer>({ maxSize: CACHE_BYTES, sizeCalculation: (bytes) => bytes.length });

  constructor(connection: Connection, now: Clock) {
    this.#connection = connection;
    this.#now = now;
  }

  put<T>(owner: string, value: T): Promise<BlobId<T>> {
    return this.#putText(owner, stringifyJson(value));
  }

  /** For a value that is known by a digest of its own, so that it can be found without its text. */
  async putNamed<T>(owner: string, name: string, value: T): Promise<BlobId<T>> {
    return this.#putText(owner, stringifyJson(value), await this.idOfNamed(name));
  }

  async idOfNamed<T>(name: string): Promise<BlobId<T>> {
    return (await this.#connection.sealer()).address(`named ${name}`);
  }

  async #putText(owner: string, text: string, named?: string): Promise<string> {
    const { client, table } = this.#connection;
    const sealer = await this.#connection.sealer();
    const id = named ?? sealer.address(text);
    const sealed = sealer.seal(text, `${owner} ${id}`);
    const chunks = Math.ceil(sealed.length / CHUNK_BYTES);
    // Two writers of one value produce different bytes, so their chunks must not be mixed.
    const copy = chunks === 1 ? "" : randomId(4);
    await Promise.all(
      [...Array(chunks).keys()].map((index) => {
        const item: Item = {
          pk: partitionKey(owner),
          sk: { S: `${id}/${copy}/${String(index).padStart(4, "0")}` },
          format: { N: String(FORMAT_VERSION) },
          chunks: { N: String(chunks) },
          writtenAt: { N: String(this.#now()) },
          body: { B: sealed.subarray(index * CHUNK_BYTES, (index + 1) * CHUNK_BYTES) },
        };
        return client.send(new PutItemCommand({ TableName: table, Item: item }));
      }),
    );
    this.#remember(id, text);
    return id;
  }

  async get<T>(owner: string, id: BlobId<T>): Promise<T> {
    const text = this.#cache.get(id)?.toString() ?? this.#remember(id, await this.#load(owner, id));
    return parseJson(text) as T;
  }

  pack<T>(owner: string, value: T, inlineUpTo: number): Promise<Packed<T>> {
    return this.packText(owner, stringifyJson(value), inlineUpTo);
  }

  /** `pack`, for a value that is JSON text already. */
  async packText<T>(owner: string, text: string, inlineUpTo: number): Promise<Packed<T>> {
    return text.length <= inlineUpTo ? { inline: parseJson(text) as T } : { blob: await this.#putText(owner, text) };
  }

  async unpack<T>(owner: string, packed: Packed<T>): Promise<T> {
    return "blob" in packed ? this.get(owner, packed.blob) : structuredClone(packed.inline);
  }

  /**
   * Deletes an owner's blobs, except those to `keep` and those written since `writtenBefore`: a blob is
   * written before the record that will name it. Returns whether any was spared for that reason.
   */
  async collect(owner: string, keep: ReadonlySet<string>, writtenBefore: number): Promise<boolean> {
    const { client, table } = this.#connection;
    let spared = false;
    for await (const { sk, writtenAt } of queryAll(this.#connection, {
      KeyConditionExpression: "pk = :pk",
      ExpressionAttributeValues: { ":pk": partitionKey(owner) },
      ProjectionExpression: "sk, writtenAt",
      ConsistentRead: true,
    })) {
      if (!sk?.S || keep.has(sk.S.slice(0, sk.S.indexOf("/")))) continue;
      if (Number(writtenAt?.N) >= writtenBefore) {
        spared = true;
        continue;
      }
      const command = new DeleteItemCommand({
        TableName: table,
        Key: { pk: partitionKey(owner), sk },
        ConditionExpression: "writtenAt < :before",
        ExpressionAttributeValues: { ":before": { N: String(writtenBefore) } },
      });
      await client.send(command).catch((error) => {
        if (!isConditionFailure(error)) throw error;
      });
    }
    return spared;
  }

  #remember(id: string, text: string): string {
    // Not from Node's pool, whose whole slab a small value would keep alive.
    const bytes = Buffer.allocUnsafeSlow(Buffer.byteLength(text));
    bytes.write(text);
    this.#cache.set(id, bytes);
    return text;
  }

  async #load(owner: string, id: string): Promise<string> {
    const copies = new Map<string, Uint8Array[]>();
    for await (const item of queryAll(this.#connection, {
      KeyConditionExpression: "pk = :pk AND begins_with(sk, :id)",
      ExpressionAttributeValues: { ":pk": partitionKey(owner), ":id": { S: `${id}/` } },
      ConsistentRead: true,
    })) {
      checkFormat(item.format?.N, `blob ${id}`);
      const copy = item.sk?.S?.split("/")[1] ?? "";
      const parts = [...(copies.get(copy) ?? []), item.body?.B ?? new Uint8Array()];
      copies.set(copy, parts);
      if (parts.length === Number(item.chunks?.N)) {
        return (await this.#connection.sealer()).open(Buffer.concat(parts), `${owner} ${id}`);
      }
    }
    throw new Error(`blob ${id} of ${owner} is missing from the table`);
  }
}

function partitionKey(owner: string) {
  return { S: `Blob#${owner}` };
}
