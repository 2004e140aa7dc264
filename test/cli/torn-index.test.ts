import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { processCue } from "../../cli/files.ts";
import { startLocal } from "../../cli/local/runtime.ts";
import { HEADS } from "../../shared/delivery/state/head.ts";
import { application, configMap, objects } from "../support/applications.ts";
import { skysailJson } from "../support/cli.ts";
import { scratchDir } from "../support/scratch.ts";

test("work that a kill left out of the embedded table's index is found again at the next start", async () => {
  const options = { dir: scratchDir(), cue: processCue() };
  const first = await startLocal(options);
  const app = application("app", { components: [objects("a", configMap("a"))] });
  await skysailJson(
    ["up", "-f", "-"],
    { SKYSAIL_SERVER: first.server, SKYSAIL_TOKEN: first.token },
    JSON.stringify(app),
  );
  await first.close();

  // dynalite deletes an item's old index entry, writes the new one, and only then writes the item.
  const files = createRequire(import.meta.url)("dynalite/db").create({ path: join(options.dir, "table") });
  const indexed = (await files.db.keys().all()).filter((key: string) => key.startsWith("index-global~"));
  expect(indexed).toHaveLength(1);
  await files.db.del(indexed[0]);
  await files.db.close();

  const { services, close } = await startLocal(options);
  onTestFinished(close);
  expect(await services.store.findDue(HEADS.Application, Date.now())).toMatchObject([{ id: "default/app" }]);
});
