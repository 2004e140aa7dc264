import * as z from "zod";
import { waitingGates } from "../../shared/approvals/gates.ts";
import { issueLink, listLinks, revokeLink } from "../../shared/approvals/links.ts";
import { SLACK, SLACK_APP, type SlackApp } from "../../shared/approvals/slack.ts";
import { connected, setSlackApp, setSlackUser } from "../../shared/approvals/slack-settings.ts";
import { grantFields, principalNameSchema } from "../../shared/auth/identity.ts";
import { requireToken } from "../../shared/auth/tokens.ts";
import { parseDuration } from "../../shared/model/duration.ts";
import { NotFoundError } from "../../shared/model/errors.ts";
import { parseGatePath } from "../../shared/model/gate-path.ts";
import { pluralOf, RUNNABLE_KINDS } from "../../shared/model/kinds.ts";
import { closedObject, durationSchema, optional } from "../../shared/model/schema.ts";
import { bearerToken } from "../http/request.ts";
import { json, status } from "../http/response.ts";
import { asAdmin, bodyOf, type Call, type Route, SKYSAIL_API } from "./router.ts";

const MAX_LINK_TTL_MS = 7 * 86_400_000;

const linkSchema = closedObject({
  subject: optional(principalNameSchema),
  groups: grantFields.groups,
  ttl: durationSchema
    .transform((text) => parseDuration(text) ?? 0)
    .refine((ttl) => ttl > 0 && ttl <= MAX_LINK_TTL_MS, "a link lasts at most 7d")
    .prefault("1h"),
});
const slackAppSchema = closedObject({
  team: z.string().regex(/^[TE][A-Z0-9]+$/, "expected a workspace id, like T0123ABCD"),
  signingSecret: z.string().min(1),
});
const slackUserSchema = closedObject({
  subject: principalNameSchema,
  groups: grantFields.groups,
  namespaces: grantFields.namespaces,
});

function slackAnswer({ request }: Call, app: SlackApp | undefined) {
  const { team, users } = connected(app);
  return json({
    team,
    requestUrl: `${request.origin}/approvals/slack`,
    users: users.map(({ id, identity: { role: _role, ...rest } }) => ({ id, ...rest })),
  });
}

/** The waiting gates, personal links to them, and the Slack app whose buttons decide them. */
export const approvalRoutes: Route[] = [
  {
    method: "GET",
    path: `${SKYSAIL_API}/approvals`,
    serve: async ({ services, by, request }) =>
      json({ items: await waitingGates(services, by, request.origin, request.query.get("namespace") || undefined) }),
  },
  {
    method: "POST",
    path: `${SKYSAIL_API}/approvals/:plural/:namespace/:name/:gate/links`,
    async serve(call) {
      const ref = parseGatePath(["plural", "namespace", "name", "gate"].map(call.param));
      if (!ref) throw new NotFoundError("there is no such gate");
      const { subject, groups = [], ttl } = bodyOf(call, linkSchema);
      const approver = subject === undefined ? undefined : { subject, groups };
      const token = await requireToken(call.services, bearerToken(call.request));
      return json(await issueLink(call.services, token, ref, call.request.origin, { approver, ttlMs: ttl }), 201);
    },
  },
  ...RUNNABLE_KINDS.flatMap((kind): Route[] => {
    const path = `${SKYSAIL_API}/approvals/${pluralOf(kind)}/:namespace/:name/links`;
    const refOf = ({ param }: Call) => ({ kind, namespace: param("namespace"), name: param("name") });
    return [
      {
        method: "GET",
        path,
        serve: async (call) => json({ items: await listLinks(call.services, call.by, refOf(call)) }),
      },
      {
        method: "DELETE",
        path: `${path}/:id`,
        async serve(call) {
          await revokeLink(call.services, call.by, refOf(call), call.param("id"));
          return status(200, "Deleted", "the link is revoked");
        },
      },
    ];
  }),
  asAdmin("GET", `${SKYSAIL_API}/slack`, async (call) =>
    slackAnswer(call, await call.services.store.records.get(SLACK, SLACK_APP)),
  ),
  asAdmin("PUT", `${SKYSAIL_API}/slack`, async (call) =>
    slackAnswer(call, await setSlackApp(call.services, call.by, bodyOf(call, slackAppSchema))),
  ),
  asAdmin("DELETE", `${SKYSAIL_API}/slack`, async ({ services, by }) => {
    await setSlackApp(services, by, undefined);
    return status(200, "Deleted", "the Slack app is disconnected");
  }),
  asAdmin("PUT", `${SKYSAIL_API}/slack/users/:user`, async (call) => {
    const { groups = [], ...person } = bodyOf(call, slackUserSchema);
    const identity = { ...person, groups, role: "approver" as const };
    return slackAnswer(call, await setSlackUser(call.services, call.by, call.param("user"), identity));
  }),
  asAdmin("DELETE", `${SKYSAIL_API}/slack/users/:user`, async (call) =>
    slackAnswer(call, await setSlackUser(call.services, call.by, call.param("user"), undefined)),
  ),
];
