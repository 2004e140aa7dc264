import { contentHash } from "../../../../shared/model/json.ts";
import { type KubeObject, refOf } from "../../../../shared/model/object.ts";
import { textAt, timestamp } from "../fields.ts";
import { SANDBOX_MANAGER } from "../status-owner.ts";
import { add, draft, find, remove } from "./objects.ts";
import { type Controller, isDue, type Turn } from "./turn.ts";

const KEPT_MS = 3_600_000;
/** Events go together, so that a busy hour is not followed by a timer for each of them. */
const SWEEP_MS = 600_000;

/** Records an event, or counts it once more. */
export function announce(
  turn: Turn,
  about: KubeObject,
  type: "Normal" | "Warning",
  reason: string,
  message: string,
): void {
  const { namespace, uid } = about.metadata;
  const name = `${about.metadata.name.slice(0, 200)}.${contentHash([uid, reason, message]).slice(0, 16)}`;
  const lastTimestamp = timestamp(turn.now);
  const event =
    find(turn.state, "Event", namespace, name) ??
    draft(
      turn,
      "Event",
      { name, namespace },
      {
        involvedObject: { ...refOf(about), uid },
        type,
        reason,
        message,
        source: { component: SANDBOX_MANAGER },
        firstTimestamp: lastTimestamp,
      },
    );
  add(turn, { ...event, lastTimestamp, count: Number(event.count ?? 0) + 1 });
}

/** Deletes an event of the sandbox's own about an hour after it last happened. */
export const expireEvent: Controller = (turn, event) => {
  if (textAt(event, "source", "component") !== SANDBOX_MANAGER) return;
  const end = Date.parse(textAt(event, "lastTimestamp")) + KEPT_MS;
  if (isDue(turn, Math.ceil(end / SWEEP_MS) * SWEEP_MS)) remove(turn, event);
};
