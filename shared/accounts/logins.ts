import { redeemCode } from "../auth/console-session.ts";
import type { Identity } from "../auth/identity.ts";
import { identityOfCaller } from "../auth/login.ts";
import { actingAs, type NewToken, newToken, storeToken } from "../auth/tokens.ts";
import { type Author, changeConfiguration, recordAttempt } from "../delivery/state/audit-configuration.ts";
import type { CoreServices } from "../delivery/state/services.ts";
import { errorMessage } from "../model/problem.ts";
import { grantOf } from "./tokens.ts";

const LOGIN_TTL_MS = 12 * 3_600_000;

/** Gives a token to an IAM principal that API Gateway has verified. A refusal is recorded too. */
export async function logInWithIam(services: CoreServices, callerArn: string): Promise<NewToken> {
  let identity: Identity;
  try {
    identity = identityOfCaller(callerArn, services.settings.logins);
  } catch (error) {
    const refusal = { kind: "Login", name: callerArn, action: "login-refused", detail: errorMessage(error) } as const;
    await recordAttempt(services, { subject: callerArn }, refusal);
    throw error;
  }
  return logIn(services, { subject: callerArn }, "login", newToken(services.now(), identity, LOGIN_TTL_MS, callerArn));
}

/** A wrong code is not recorded: it names nobody, and anyone on the internet could fill the log with them. */
export async function logInToConsole(services: CoreServices, code: string): Promise<NewToken> {
  const session = await redeemCode(services, code);
  return logIn(services, actingAs(session), "console-login", session);
}

function logIn(services: CoreServices, by: Author, action: string, token: NewToken): Promise<NewToken> {
  const { subject, ...grant } = grantOf(token);
  return changeConfiguration(
    services,
    by,
    { kind: "Login", name: subject, action, before: undefined, after: { token: token.id, ...grant } },
    () => storeToken(services.store, token),
  );
}
