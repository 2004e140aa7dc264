import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startEmulators } from "../../cli/local/emulators.ts";
import { coreServices } from "../../functions/core-services.ts";
import { scratchDir } from "../support/scratch.ts";
import { increment, TASKS } from "../support/store-contract.ts";

async function countStart(dir: string) {
  const { host, close } = await startEmulators(dir, {});
  const stored = await coreServices(host).store.records.update(TASKS, "starts", increment).finally(close);
  return stored?.value.count;
}

test("a table whose creation a kill cut short is begun again, and a finished one is kept", async () => {
  const dir = scratchDir();
  // What dynalite has written when it has yet to make the table active.
  const files = createRequire(import.meta.url)("dynalite/db").create({ path: join(dir, "table") });
  await files.tableDb.put("skysail", { TableName: "skysail", TableStatus: "CREATING" });
  await files.db.close();
  writeFileSync(join(dir, "table.unfinished"), "");

  expect([await countStart(dir), await countStart(dir)]).toEqual([1, 2]);
});
