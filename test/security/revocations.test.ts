import { expect, test } from "vitest";
import type { TokenView } from "../../functions/api/access.ts";
import { logInToConsole } from "../../shared/accounts/logins.ts";
import { issueCode } from "../../shared/auth/console-session.ts";
import { isRevoked } from "../../shared/auth/revocations.ts";
import { authenticate } from "../../shared/auth/tokens.ts";
import { startWorld } from "../support/world.ts";

test("an identity names its token, and is revoked with that one alone", async () => {
  const { services, json, api } = await startWorld();
  const create = () => json<TokenView>("token", "create", "ana", "--role", "developer");
  const [first, second] = [await create(), await create()];
  const session = await logInToConsole(services, (await issueCode(services, first.token)).code);
  const [ana, inConsole, again] = [
    await authenticate(services, first.token),
    await authenticate(services, session.token),
    await authenticate(services, second.token),
  ];
  expect([ana, inConsole, again].map(({ credential }) => credential)).toEqual([first.id, first.id, second.id]);
  const whoami = await api("GET", "/apis/skysail.dev/v1alpha1/whoami", undefined, { token: first.token });
  expect(whoami.body).toEqual({ subject: "ana", groups: [], role: "developer" });

  const revoked = () =>
    Promise.all([ana, again, { subject: "ana" }, { subject: "ben" }].map((who) => isRevoked(services.store, who)));
  expect(await revoked()).toEqual([false, false, false, false]);
  await api("DELETE", `/apis/skysail.dev/v1alpha1/tokens/${first.id}`);
  expect(await revoked()).toEqual([true, false, true, false]);
});
