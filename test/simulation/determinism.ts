import { createHash } from "node:crypto";
import { vi } from "vitest";

/** What ids and timers come from, so that a seed replays exactly. The scheduler of the seed under way sets it. */
export const ambient = { ids: 0, sleep: (_milliseconds: number) => Promise.resolve() };

/** With this for a data key, the table is not encrypted. */
export const UNSEALED = "no key";

const nextId = (length: number) => (++ambient.ids).toString(16).padStart(length, "0");

vi.mock("../../shared/model/ids.ts", () => ({ randomId: (bytes = 16) => nextId(bytes * 2) }));
vi.mock("node:crypto", async (original) => ({ ...(await original<object>()), randomUUID: () => nextId(32) }));
vi.mock("node:timers/promises", () => ({
  setTimeout: (milliseconds: number, value: unknown) => ambient.sleep(milliseconds).then(() => value),
}));

// Git's protocol needs a disk, which answers in its own time. The installation passes a repository as `outbound`.
vi.mock("../../shared/gitops/repository.ts", async (original) => ({
  ...(await original<object>()),
  branchHead: ({ outbound }) => outbound.branchHead(),
  checkOut: ({ outbound }) => outbound.checkOut(),
}));

// The rest is for speed. Neither encryption nor the fields of a log line decide anything.
vi.mock("../../shared/store/sealer.ts", async (original) => {
  const { Sealer } = await original<typeof import("../../shared/store/sealer.ts")>();
  const plain = {
    seal: (text: string) => Buffer.from(text),
    open: (sealed: Buffer) => sealed.toString(),
    address: (text: string) => createHash("sha1").update(text).digest("hex").slice(0, 32),
  };
  return { Sealer: new Proxy(Sealer, { construct: (Real, [key]) => (key === UNSEALED ? plain : new Real(key)) }) };
});
vi.mock("../../shared/telemetry/log-context.ts", async (original) => ({
  ...(await original<object>()),
  withLogFields: (_fields: unknown, work: () => unknown) => work(),
}));

const slowClone = structuredClone;
function clone(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(clone);
  if (Object.getPrototypeOf(value) !== Object.prototype) return slowClone(value);
  const copy = { ...value };
  for (const key in copy) copy[key] = clone(copy[key]);
  return copy;
}
vi.stubGlobal("structuredClone", clone);
