import * as z from "zod";
import { ForbiddenError } from "../model/errors.ts";
import { closedObject, optional } from "../model/schema.ts";
import { grantFields, type Identity } from "./identity.ts";

const IAM_ARN = /^arn:(aws[a-z-]*):iam::(\d{12}):(role|user)\/(?:.+\/)?([^/]+)$/;
const SESSION_ARN = /^arn:(aws[a-z-]*):sts::(\d{12}):assumed-role\/([^/]+)\/[^/]+$/;

/** Which IAM principals may log in, and as what. Permission to call the API is too widely held to be enough. */
export const loginsSchema = z.array(
  closedObject({
    principal: z.string().regex(IAM_ARN, "expected the ARN of an IAM role or user"),
    ...grantFields,
    /** The role's trust policy fixes each session's name, as IAM Identity Center does, so that two names are two people. */
    trustSessionNames: optional(z.boolean()),
  }),
);
export type Login = z.output<typeof loginsSchema>[number];

/** The identity of a caller whose signature API Gateway has verified. */
export function identityOfCaller(callerArn: string, logins: readonly Login[]): Identity {
  const caller = principalOf(callerArn);
  const login = logins.find(({ principal }) => caller !== undefined && principalOf(principal) === caller);
  if (!login)
    throw new ForbiddenError(`${callerArn} may not log in; add its role or user to the stack's admins or logins`);
  return { subject: callerArn, groups: login.groups ?? [], role: login.role, namespaces: login.namespaces };
}

/** Equal for two subjects that may be one person. Whoever assumes a role chooses the session's name, and SDKs make up a new one each time. */
export function personOf(subject: string, logins: readonly Login[]): string {
  const role = SESSION_ARN.test(subject) ? principalOf(subject) : undefined;
  const entries = logins.filter(({ principal }) => role !== undefined && principalOf(principal) === role);
  return role && entries.length > 0 && !entries.some(({ trustSessionNames }) => trustSessionNames) ? role : subject;
}

/** A session's ARN leaves out its role's path, and names are unique within an account anyway. */
function principalOf(arn: string): string | undefined {
  const session = SESSION_ARN.exec(arn);
  return session ? `${session[1]}:${session[2]}:role:${session[3]}` : IAM_ARN.exec(arn)?.slice(1).join(":");
}
