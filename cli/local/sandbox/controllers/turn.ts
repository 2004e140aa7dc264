import type { KubeObject } from "../../../../shared/model/object.ts";
import type { State } from "../state.ts";

/** What a controller is given when it looks at one object. */
export interface Turn {
  state: State;
  /** When a timer is behind, this is the time that it was set for, so that nothing depends on when requests come. */
  now: number;
  /** Has the same object looked at again. */
  wakeAt(time: number): void;
  /** The image by whose name a pod's container behaves. */
  actsAs(image: string, pod: KubeObject): string;
}

/** Takes an object a step towards what its spec asks. It is called again after whatever it changes. */
export type Controller = (turn: Turn, object: KubeObject) => void;

/** Whether `time` has come. If it has not, the controller is woken when it does. */
export function isDue(turn: Turn, time: number): boolean {
  if (time > turn.now) turn.wakeAt(time);
  return time <= turn.now;
}
