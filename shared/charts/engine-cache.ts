import { LRUCache } from "lru-cache";
import { contentHash, parseJson, stringifyJson } from "../model/json.ts";

/** A step renders its components again each time that it looks at their health. */
const results = new LRUCache<string, Buffer>({ maxSize: 32 * 2 ** 20, sizeCalculation: ({ length }) => length });

/** An engine's result for these inputs, which must be all that it depends on. Each caller gets its own copy. */
export async function cachedResult<T>(inputs: unknown, render: () => Promise<T>): Promise<T> {
  const key = contentHash(inputs);
  const known = results.get(key);
  if (known) return parseJson(known.toString()) as T;
  const result = await render();
  results.set(key, Buffer.from(stringifyJson(result)));
  return result;
}
