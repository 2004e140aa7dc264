import type { Identity } from "../auth/identity.ts";
import { updateConfiguration } from "../delivery/state/audit-configuration.ts";
import type { CoreServices } from "../delivery/state/services.ts";
import { NotFoundError } from "../model/errors.ts";
import { REMOVE } from "../store/records.ts";
import { SLACK, SLACK_APP, type SlackApp } from "./slack.ts";

const RECORD = { collection: SLACK, id: SLACK_APP };

export function connected(app: SlackApp | undefined): SlackApp {
  if (!app) throw new NotFoundError("no Slack app is connected; run `skysail slack connect`");
  return app;
}

/** Connects an app, or with none disconnects. The users of another workspace are forgotten. */
export async function setSlackApp(services: CoreServices, by: Identity, settings: Omit<SlackApp, "users"> | undefined) {
  const state = ({ users, ...app }: SlackApp) => ({
    ...app,
    users: users.length > 0 ? Object.fromEntries(users.map(({ id, identity }) => [id, identity.subject])) : undefined,
  });
  const { after } = await updateConfiguration(
    services,
    by,
    { kind: "SlackApp", name: SLACK_APP, action: settings ? "connect" : "disconnect", ...RECORD, state },
    (app) => (settings ? { ...settings, users: app?.team === settings.team ? app.users : [] } : REMOVE),
  );
  return after;
}

/** Says who a Slack user is here, or with no identity forgets them. */
export async function setSlackUser(services: CoreServices, by: Identity, id: string, identity: Identity | undefined) {
  const state = ({ users }: SlackApp) => users.find((user) => user.id === id)?.identity;
  const { after } = await updateConfiguration(
    services,
    by,
    { kind: "SlackUser", name: id, action: identity ? "map" : "unmap", ...RECORD, state },
    (app) => {
      const others = connected(app).users.filter((user) => user.id !== id);
      return { ...connected(app), users: identity ? [...others, { id, identity }] : others };
    },
  );
  return after;
}
