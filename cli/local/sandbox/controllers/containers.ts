import type { JsonObject } from "../../../../shared/model/json.ts";
import { timestamp } from "../fields.ts";
import { isDue, type Turn } from "./turn.ts";

/** A real kubelet starts at ten seconds, and doubles it in the same way. */
const FIRST_BACK_OFF_MS = 250;

/** What a pod expects of one of its containers. */
export interface Lifetime {
  /** True of an init container, and of any in a pod that does not always restart. */
  finishes: boolean;
  /** Whether it is started again after a failure. */
  retried: boolean;
}

export type ContainerStatus = {
  name: string;
  image: string;
  ready: boolean;
  started: boolean;
  restartCount: number;
  state: { waiting?: { reason: string; message?: string }; running?: JsonObject; terminated?: Exit };
  lastState: { terminated?: Exit };
};

type Exit = { exitCode: number; reason: string; startedAt: string; finishedAt: string };

/** How long a container that acts as this image takes to become ready, or to finish. */
export function delayOf(actsAs: string): number {
  return 1000 * Number(/slow-(\d{1,6})/.exec(actsAs)?.[1] ?? 0);
}

/** A container that waits for the init containers before it. */
export function notBegun(name: string, image: string): ContainerStatus {
  const state = { waiting: { reason: "PodInitializing" } };
  return { name, image, ready: false, started: false, restartCount: 0, state, lastState: {} };
}

/** Tells from the name `actsAs` what has become of a container that began at `began`. */
export function containerAt(
  turn: Turn,
  base: ContainerStatus,
  actsAs: string,
  began: number,
  life: Lifetime,
): ContainerStatus {
  const running = { ...base, started: true, state: { running: { startedAt: timestamp(began) } } };
  if (actsAs.includes("pull-error")) {
    const message = `Back-off pulling image ${JSON.stringify(base.image)}`;
    return { ...base, state: { waiting: { reason: "ImagePullBackOff", message } } };
  }
  if (actsAs.includes("crash"))
    return life.retried ? crashLoop(turn, base, began) : { ...base, state: exited(1, began, began) };
  const done = began + delayOf(actsAs);
  if (actsAs.includes("never-ready") || !isDue(turn, done)) return running;
  return life.finishes ? { ...base, state: exited(0, began, done) } : { ...running, ready: true };
}

function crashLoop(turn: Turn, base: ContainerStatus, began: number): ContainerStatus {
  const crashAfter = (restarts: number) => began + FIRST_BACK_OFF_MS * (2 ** (restarts - 1) - 1);
  let restartCount = 1;
  while (isDue(turn, crashAfter(restartCount + 1))) restartCount++;
  const waiting = { reason: "CrashLoopBackOff", message: `back-off restarting failed container ${base.name}` };
  const crashed = crashAfter(restartCount);
  return { ...base, restartCount, state: { waiting }, lastState: exited(1, crashed, crashed) };
}

function exited(exitCode: number, began: number, ended: number): { terminated: Exit } {
  const reason = exitCode === 0 ? "Completed" : "Error";
  return { terminated: { exitCode, reason, startedAt: timestamp(began), finishedAt: timestamp(ended) } };
}
