import { expect, onTestFinished, test } from "vitest";
import { startAwsProxy } from "../support/aws-proxy.ts";
import { awsAt, freshTable, increment, TASKS } from "../support/store-contract.ts";
import { useEmbeddedServices } from "./embedded.ts";

const embedded = useEmbeddedServices();
const RULES = { name: "Rule", shards: 1 };

async function behindProxy(intercept: Parameters<typeof startAwsProxy>[1]) {
  const table = await freshTable(embedded.table());
  const proxy = await startAwsProxy({ dynamodb: embedded.table() }, intercept);
  onTestFinished(proxy.close);
  return { direct: table.store.records, records: table.open({ aws: awsAt(proxy.url) }).records };
}

type Batch = Record<string, { Keys: object[]; ConsistentRead: boolean }>;

test("look-ups that are made at once share consistent requests of up to 100 keys", async () => {
  const batches: object[] = [];
  const { direct, records } = await behindProxy(({ input }, forward) => {
    for (const { Keys, ConsistentRead } of Object.values(input.RequestItems as Batch))
      batches.push({ keys: Keys.length, ConsistentRead });
    return forward();
  });
  for (const id of ["0", "119"]) await direct.update(TASKS, id, increment);
  const ids = ["0", ...Array.from({ length: 120 }, (_item, index) => String(index))];
  const found = await Promise.all(ids.map((id) => records.lookUp(TASKS, id)));
  expect(found).toEqual(ids.map((id) => (id === "0" || id === "119" ? { count: 1 } : undefined)));
  expect(found[0]).not.toBe(found[1]);
  expect(batches).toHaveLength(2);
  expect(batches).toEqual(expect.arrayContaining([100, 20].map((keys) => ({ keys, ConsistentRead: true }))));
});

/** A table that gets through so many keys of each batch. */
function processing(count: number) {
  return behindProxy(async ({ input }, forward) => {
    const [[table, request]] = Object.entries(input.RequestItems as Batch);
    const only = (Keys: object[]) => ({ [table]: { ...request, Keys } });
    const done = request.Keys.slice(0, count);
    const answer = done.length > 0 ? JSON.parse((await forward({ RequestItems: only(done) })).body) : {};
    return { status: 200, body: JSON.stringify({ ...answer, UnprocessedKeys: only(request.Keys.slice(count)) }) };
  });
}

test("keys that are left unprocessed are asked for again", async () => {
  const { direct, records } = await processing(1);
  const ids = [..."abcdefgh"];
  for (const id of ids) await direct.update(TASKS, id, increment);
  expect(await Promise.all(ids.map((id) => records.lookUp(TASKS, id)))).toEqual(ids.map(() => ({ count: 1 })));
});

test("a key that is never processed is an error, and not a missing record", async () => {
  const { records } = await processing(0);
  await expect(records.lookUp(TASKS, "a")).rejects.toThrow("too busy to read 1 items");
});

test("a listing is shared, but never with a caller who asked after it was sent", async () => {
  const late: Promise<unknown[]>[] = [];
  let queries = 0;
  const { direct, records } = await behindProxy(async (_call, forward) => {
    const answer = await forward();
    if (++queries > 1) return answer;
    await direct.update(RULES, "new", () => ({}));
    late.push(records.all(RULES), records.all(RULES));
    return answer;
  });
  expect(await Promise.all([records.all(RULES), records.all(RULES)])).toEqual([[], []]);
  expect(await Promise.all(late)).toMatchObject([[{ id: "new" }], [{ id: "new" }]]);
  expect(queries).toBe(2);
});

test("a record that was wrongly taken to be absent is changed as it stands", async () => {
  const { records } = (await freshTable(embedded.table())).store;
  for (const count of [1, 2]) expect((await records.update(TASKS, "a", increment, "absent"))?.value).toEqual({ count });
});
