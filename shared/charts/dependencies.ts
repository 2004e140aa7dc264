import { type Json, valueAt } from "../model/json.ts";
import { decodeText } from "../model/text.ts";
import { readYaml } from "../model/yaml.ts";
import type { Files } from "./engines.ts";
import { within } from "./file-tree.ts";

export const CHART_FILE = "Chart.yaml";

export interface Dependency {
  name: string;
  repository: string;
  /** The locked version, if there is one. */
  version: string | undefined;
}

/** The dependencies of the chart in `folder` that are not in its `charts/`. Throws InvalidInputError. */
export function missingDependencies(files: Files, folder: string, base: string): Dependency[] {
  const read = (name: string): Json | undefined => {
    const path = within(folder, name);
    const [bytes, shown] = [files.get(path), within(base, path)];
    return bytes && readYaml(decodeText(bytes, shown), shown)[0]?.value;
  };
  const listed = (...names: string[]) =>
    names.flatMap((name) => {
      const list = valueAt(read(name), ["dependencies"]);
      return (Array.isArray(list) ? list : []).map((item): Dependency => {
        const text = (field: string) => valueAt(item, [field])?.toString();
        return { name: text("name") ?? "", repository: text("repository") ?? "", version: text("version") };
      });
    });
  const wanted = listed(CHART_FILE, "requirements.yaml");
  if (wanted.length === 0) return [];
  const present = new Set(
    subchartEntries(files, folder).map((entry) =>
      entry.endsWith(".tgz")
        ? entry.replace(/(-v?\d+\.\d+\.\d+([-+].*)?)?\.tgz$/, "")
        : valueAt(read(`charts/${entry}/${CHART_FILE}`), ["name"]),
    ),
  );
  const locked = listed("Chart.lock", "requirements.lock");
  const isSame = (left: Dependency, right: Dependency) =>
    left.name === right.name && left.repository === right.repository;
  return wanted
    .filter(({ name }) => !present.has(name))
    .map((dependency) => {
      // One chart may be listed several times, under aliases. The lock keeps their order.
      const position = wanted.filter((other) => isSame(other, dependency)).indexOf(dependency);
      const lock = locked.filter((other) => isSame(other, dependency))[position];
      // A version that was edited by hand is newer than its lock.
      const isExact = /^v?\d+\.\d+\.\d+(-[\w.-]+)?$/.test(dependency.version ?? "");
      return isExact || !lock ? dependency : lock;
    });
}

/** The names of the archives and chart folders in a chart's `charts/`. */
export function subchartEntries(files: Files, folder: string): string[] {
  const prefix = within(folder, "charts/");
  return [...files.keys()].flatMap((path) => {
    const [name = "", ...rest] = path.startsWith(prefix) ? path.slice(prefix.length).split("/") : [];
    return (rest.length === 0 && name.endsWith(".tgz")) || rest.join("/") === CHART_FILE ? [name] : [];
  });
}
