import { valueAt } from "../../../../shared/model/json.ts";
import type { KubeObject } from "../../../../shared/model/object.ts";
import { badRequest } from "../api-error.ts";
import { mapAt, mapsAt, textAt } from "../fields.ts";
import { delayOf } from "./containers.ts";
import { containersOf, hasRun } from "./kubelet.ts";

interface Line {
  time: number;
  text: string;
}

/** A container's log. No container runs, so it says only that it started, and became ready or exited. */
export function logOf(pod: KubeObject, query: URLSearchParams, now: number): string {
  const number = (name: string, otherwise: number) => Number(query.get(name) ?? otherwise);
  const from = Date.parse(query.get("sinceTime") ?? "") || now - 1000 * number("sinceSeconds", Infinity);
  const lines = linesOf(pod, containerNamed(pod, query.get("container")), query.get("previous") === "true").filter(
    ({ time }) => time >= from,
  );
  const stamp = (time: number) =>
    query.get("timestamps") === "true" ? `${new Date(time).toISOString().replace("Z", "000000Z")} ` : "";
  const tail = lines.slice(Math.max(lines.length - number("tailLines", Infinity), 0));
  const text = tail.map(({ time, text }) => `${stamp(time)}${text}\n`).join("");
  return text.slice(0, number("limitBytes", Infinity));
}

function containerNamed(pod: KubeObject, asked: string | null): string {
  const namesIn = (field: string) => mapsAt(pod, "spec", field).map((container) => textAt(container, "name"));
  const main = namesIn("containers");
  const name = asked || (main.length === 1 ? main[0] : undefined);
  if (name && [...main, ...namesIn("initContainers")].includes(name)) return name;
  throw badRequest(`name one of the containers of pod ${pod.metadata.name}: ${main.join(", ")}`);
}

function linesOf(pod: KubeObject, name: string, previous: boolean): Line[] {
  const container = containersOf(pod).find((one) => one.name === name);
  if (!container) return [];
  const subject = `container "${name}" in pod "${pod.metadata.name}"`;
  if (!hasRun(container))
    throw badRequest(`${subject} is waiting to start: ${textAt(container, "state", "waiting", "reason")}`);
  if (previous && !container.restartCount) throw badRequest(`${subject} has not been restarted`);
  const exit = valueAt(container, ["state", "terminated"]) ?? valueAt(container, ["lastState", "terminated"]);
  const image = textAt(container, "image");
  const start = Date.parse(textAt(exit ?? mapAt(container, "state", "running"), "startedAt")) || 0;
  const first = { time: start, text: `started ${image}` };
  // A moment later, since a reader that follows a log tells its lines apart by their times.
  const time = start + delayOf(image) + 1;
  if (exit) return [first, { time, text: `exited with code ${mapAt(exit).exitCode}` }];
  return container.ready ? [first, { time, text: "ready" }] : [first];
}
