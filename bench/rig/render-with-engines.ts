import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { createEngines } from "../../shared/charts/create-engines.ts";
import type { JsonObject } from "../../shared/model/json.ts";

const engines = createEngines();

function filesIn(folder: string) {
  const paths = readdirSync(folder, { recursive: true, encoding: "utf8" });
  const files = paths.filter((path) => statSync(join(folder, path)).isFile());
  return new Map(files.map((path) => [path, readFileSync(join(folder, path))]));
}

/** Each reads its files afresh, as the commands do. */
export const renderers = {
  async helm(shop: string): Promise<JsonObject[]> {
    const release = { name: "shop", namespace: "default", revision: 1, isUpgrade: false };
    const files = filesIn(join(shop, "chart"));
    const { objects } = await engines.helm({ files, values: [], release, seed: "", time: Date.now() });
    return objects.map(({ object }) => object);
  },
  async kustomize(shop: string): Promise<JsonObject[]> {
    return (await engines.kustomize({ files: filesIn(shop), folder: "production" })).objects;
  },
};
