import { Token } from "aws-cdk-lib";
import * as z from "zod";
import { loginsSchema } from "../shared/auth/login.ts";
import { optionsSchema } from "../shared/delivery/state/settings.ts";
import { InvalidInputError } from "../shared/model/problem.ts";
import { closedObject, parseWith } from "../shared/model/schema.ts";
import type { SkysailLogin, SkysailProps } from "./props.ts";

/** Lambda allows 4 KB of environment, and the other variables take up to 1 KB. */
const MAX_OPTIONS_BYTES = 3_000;
const SAMPLE_ROLE = "arn:aws:iam::111111111111:role/known-only-when-the-stack-is-deployed";

const propsSchema = z.object({
  admins: z.array(loginsSchema.element.shape.principal),
  logins: loginsSchema,
  settings: optionsSchema.omit({ logins: true, allowLoopback: true }),
  resyncInterval: z.number().refine((ms) => ms > 0 && ms % 60_000 === 0, "expected one or more whole minutes"),
  eksClusters: z.array(
    z.string().regex(/^(arn:aws[a-z-]*:eks:[^:]+:[^:]+:cluster\/)?[\w*-]+$/, "expected an EKS cluster's name or ARN"),
  ),
  clusterRoles: z.array(z.string().regex(/^arn:aws[a-z-]*:iam::[^:]+:role\/.+$/, "expected the ARN of an IAM role")),
  chartRepositories: z.array(
    z.string().regex(/^arn:aws[a-z-]*:ecr:[^:]+:[^:]+:repository\/.+$/, "expected the ARN of an ECR repository"),
  ),
  triggerEventPattern: z
    .looseObject({})
    .refine((pattern) => Object.keys(pattern).length > 0, 'expected a pattern, like {"source": ["aws.ecr"]}')
    .optional(),
  throttle: closedObject({ rateLimit: z.number().positive().optional(), burstLimit: z.int().min(1).optional() }),
  workerConcurrency: z.int().min(2).max(1000).optional(),
  // The functions may read and delete every secret under it.
  clusterSecretPrefix: z
    .string()
    .regex(/^skysail\/[\w-]+\/cluster\/$/, "expected skysail/STACK-ID/cluster/")
    .optional(),
});

/** Refuses at synthesis what would otherwise fail the deployment, or every invocation after it. */
export function checkProps(props: SkysailProps): void {
  const { admins = [], logins = [], settings = {}, eksClusters = [], clusterRoles = [], throttle = {} } = props;
  const known = {
    admins: admins.map(orSample(SAMPLE_ROLE)),
    logins: logins.map((login) => ({ ...login, principal: orSample(SAMPLE_ROLE)(login.principal) })),
    settings: { ...settings, allowedNetworks: settings.allowedNetworks?.map(orSample("10.0.0.0/16")) },
  };
  parseWith(propsSchema, {
    ...known,
    resyncInterval: props.resyncInterval?.toMilliseconds() ?? 60_000,
    eksClusters: eksClusters.map(orSample("cluster")),
    clusterRoles: clusterRoles.map(orSample(SAMPLE_ROLE)),
    chartRepositories: (props.chartRepositories ?? []).map(
      orSample("arn:aws:ecr:us-east-1:111122223333:repository/chart"),
    ),
    triggerEventPattern: props.triggerEventPattern ?? (props.triggerEventBus && {}),
    throttle,
    workerConcurrency: props.workerConcurrency,
    clusterSecretPrefix: props.clusterSecretPrefix,
  });
  if (!props.table !== !props.dataKey) {
    throw new InvalidInputError(
      "give table and dataKey together (in context, tableName and dataKeyArn): a table can be read only with its own key",
    );
  }
  const bytes = Buffer.byteLength(JSON.stringify({ ...known.settings, logins: loginsOf(known) }));
  if (bytes > MAX_OPTIONS_BYTES) {
    throw new InvalidInputError(
      `admins, logins and settings take ${bytes} bytes, and a function's environment has room for ${MAX_OPTIONS_BYTES}; ` +
        "list roles instead of users, or issue tokens with `skysail token create`",
    );
  }
}

export function loginsOf({ admins = [], logins = [] }: Pick<SkysailProps, "admins" | "logins">): SkysailLogin[] {
  return [...admins.map((principal) => ({ principal, role: "admin" as const })), ...logins];
}

/** A value such as `role.roleArn` is not known yet, so one of the right form is checked in its place. */
function orSample(sample: string) {
  return (value: string) => (Token.isUnresolved(value) ? sample : value);
}
