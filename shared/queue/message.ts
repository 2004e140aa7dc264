import { InvalidInputError } from "../model/problem.ts";

/** The collections whose records can have work due. Their shard counts are part of the stored format. */
export const WORK_SHARDS = { Application: 16, WorkflowRun: 1, Source: 1, Inquiry: 1, TriggerService: 1 } as const;
export type WorkKind = keyof typeof WORK_SHARDS;

/** A message only says where to look, so losing, doubling or delaying one changes no outcome. */
export type Message =
  /** `hops` counts the workers that have sent this on without a pause for the sweep. */
  | { type: "wake"; kind: WorkKind; id: string; hops?: number }
  /** Compares one shard with the outside world, from the id after `after`. Without a shard, it asks for all. */
  | { type: "resync"; kind: WorkKind; shard?: number; after?: string };

export function parseMessage(body: string): Message {
  const message = JSON.parse(body);
  const known =
    Object.hasOwn(WORK_SHARDS, message?.kind) &&
    ((message.type === "wake" && typeof message.id === "string") ||
      (message.type === "resync" && Number.isInteger(message.shard ?? 0)));
  if (!known) throw new InvalidInputError("not a Skysail queue message");
  return message;
}
