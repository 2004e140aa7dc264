import { createHmac } from "node:crypto";
import * as z from "zod";
import type { Identity } from "../auth/identity.ts";
import { signaturesMatch } from "../auth/signatures.ts";
import { tell } from "../delivery/state/inquiry.ts";
import type { CoreServices } from "../delivery/state/services.ts";
import { ConflictError, ForbiddenError, NotFoundError, UnauthorizedError } from "../model/errors.ts";
import { parseGatePath } from "../model/gate-path.ts";
import { errorMessage } from "../model/problem.ts";
import type { Collection } from "../store/collection.ts";
import { decideGate, findGate } from "./gates.ts";

const MAX_AGE_MS = 300_000;

/** The Slack app whose buttons decide gates. */
export interface SlackApp {
  team: string;
  signingSecret: string;
  /** Who each Slack user is here. Slack's signature proves only that Slack sent a click. */
  users: { id: string; identity: Identity }[];
}

/** Holds one record, under SLACK_APP. */
export const SLACK: Collection<SlackApp> = { name: "Slack", shards: 1 };
export const SLACK_APP = "app";

const clickSchema = z.object({
  type: z.literal("block_actions"),
  team: z.object({ id: z.string() }),
  user: z.object({ id: z.string() }),
  response_url: z.string().optional(),
  actions: z.tuple([z.object({ action_id: z.enum(["approve", "reject"]), value: z.string().max(300) })]),
});

/** Verifies a click and records its decision. Slack waits three seconds only, so the worker sends the reply. */
export async function receiveClick(
  services: CoreServices,
  headers: Readonly<Record<string, string | undefined>>,
  body: Buffer,
): Promise<void> {
  const app = await services.store.records.get(SLACK, SLACK_APP);
  const sentAt = headers["x-slack-request-timestamp"] ?? "";
  const expected =
    app && `v0=${createHmac("sha256", app.signingSecret).update(`v0:${sentAt}:`).update(body).digest("hex")}`;
  if (!app || !expected || !signaturesMatch(expected, headers["x-slack-signature"] ?? ""))
    throw new UnauthorizedError("bad signature");
  if (!(Math.abs(services.now() - Number(sentAt) * 1000) <= MAX_AGE_MS))
    throw new UnauthorizedError("the request is stale");

  const { data: click } = clickSchema.safeParse(payloadOf(body));
  const ref = click && parseGatePath(click.actions[0].value.split("/"));
  // Slack also reports clicks on links, which need only an answer.
  if (!click || !ref) return;
  const {
    user,
    team,
    response_url: url,
    actions: [{ action_id: verdict }],
  } = click;
  const by = team.id === app.team ? app.users.find(({ id }) => id === user.id)?.identity : undefined;
  let reply: { text: string; inChannel?: boolean };
  try {
    if (!by)
      throw new ForbiddenError(`Skysail does not know you; an admin can run: skysail slack map ${user.id} SUBJECT`);
    await decideGate(services, by, ref, { verdict, via: "Slack" });
    const gate = await findGate(services, ref, "");
    const standing =
      gate?.state === "waiting" ? `has ${gate.decisions.length} of ${gate.quorum} approvals` : `is ${gate?.state}`;
    reply = {
      text: `${by.subject} chose to ${verdict}: step ${gate?.step} of ${gate?.revision} ${standing}`,
      inChannel: true,
    };
  } catch (error) {
    if (![ForbiddenError, ConflictError, NotFoundError].some((type) => error instanceof type)) throw error;
    reply = { text: errorMessage(error) };
  }
  if (url)
    await tell(services, { subject: `slack:${user.id}`, groups: [], role: "viewer", namespaces: [] }, "slackReply", {
      url,
      ...reply,
    });
}

function payloadOf(body: Buffer): unknown {
  try {
    return JSON.parse(new URLSearchParams(body.toString()).get("payload") ?? "");
  } catch {
    return undefined;
  }
}
