import { Annotations, Duration, Fn, type Stack } from "aws-cdk-lib";
import { Table } from "aws-cdk-lib/aws-dynamodb";
import { SecurityGroup, Subnet, Vpc } from "aws-cdk-lib/aws-ec2";
import { EventBus, type EventPattern, type IEventBus } from "aws-cdk-lib/aws-events";
import { RetentionDays } from "aws-cdk-lib/aws-logs";
import { Secret } from "aws-cdk-lib/aws-secretsmanager";
import { Topic } from "aws-cdk-lib/aws-sns";
import type { Construct } from "constructs";
import * as z from "zod";
import { parseDuration } from "../shared/model/duration.ts";
import { InvalidInputError } from "../shared/model/problem.ts";
import { closedObject, durationSchema, parseWith } from "../shared/model/schema.ts";
import type { SkysailLogin, SkysailProps, SkysailSettings } from "./props.ts";

const RETENTION_DAYS = Object.values(RetentionDays).filter((days) => typeof days === "number");

/** `-c` gives text, where cdk.json gives any JSON. */
function fromText<Schema extends z.ZodType>(read: (text: string) => unknown, schema: Schema) {
  return z.preprocess((value) => (typeof value === "string" ? read(value) : value), schema).optional();
}

function readJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

const list = fromText((text) => text.split(/[\s,]+/).filter(Boolean), z.array(z.string()));
const number = fromText(readJson, z.number());

/** The construct checks the rest. */
const contextSchema = closedObject({
  stackName: z.string().default("Skysail"),
  admins: list,
  logins: fromText(readJson, z.array(z.looseObject({}), "expected a JSON list")),
  settings: fromText(readJson, z.looseObject({}, "expected a JSON object")),
  resyncInterval: durationSchema.optional(),
  eksClusters: list,
  clusterRoles: list,
  chartRepositories: list,
  triggerEventPattern: fromText(readJson, z.looseObject({}, "expected a JSON object")),
  triggerEventBus: z.string().min(1).optional(),
  lifecycleEventBus: z.string().min(1).optional(),
  vpcId: z.string().optional(),
  subnetIds: list,
  securityGroupIds: list,
  logRetentionDays: fromText(readJson, z.literal(RETENTION_DAYS)),
  alarmTopicArn: z.string().startsWith("arn:", "expected the ARN of an SNS topic").optional(),
  dashboard: fromText(readJson, z.boolean()),
  rateLimit: number,
  burstLimit: number,
  workerConcurrency: number,
  tableName: z
    .string()
    .regex(/^[\w.-]{3,255}$/, "expected the name of a table, not its ARN")
    .optional(),
  dataKeyArn: z
    .string()
    .regex(/^arn:[^:]+:secretsmanager:.+:secret:.+-[A-Za-z0-9]{6}$/, "expected the complete ARN of a secret")
    .optional(),
  clusterSecretPrefix: z.string().optional(),
});
export type Context = z.output<typeof contextSchema>;

/** The CDK's own keys all hold punctuation. Any other that is unknown is a misspelling of ours. */
export function readContext(app: Construct): Context {
  const own = Object.entries(app.node.getAllContext()).filter(([key]) => /^[a-z]+$/i.test(key));
  return parseWith(contextSchema, Object.fromEntries(own));
}

export function propsFrom(stack: Stack, context: Context): SkysailProps {
  const { admins, eksClusters, clusterRoles, resyncInterval, alarmTopicArn, rateLimit, burstLimit } = context;
  return {
    admins,
    logins: context.logins as SkysailLogin[] | undefined,
    settings: context.settings as SkysailSettings | undefined,
    resyncInterval: resyncInterval ? Duration.millis(parseDuration(resyncInterval) ?? 0) : undefined,
    eksClusters,
    clusterRoles,
    chartRepositories: context.chartRepositories,
    triggerEventPattern: context.triggerEventPattern as EventPattern | undefined,
    triggerEventBus: busFrom(stack, "TriggerEventBus", context.triggerEventBus),
    lifecycleEventBus: busFrom(stack, "LifecycleEventBus", context.lifecycleEventBus),
    ...networkFrom(stack, context),
    logRetention: context.logRetentionDays,
    alarmTopic: alarmTopicArn ? Topic.fromTopicArn(stack, "AlarmTopic", alarmTopicArn) : undefined,
    dashboard: context.dashboard,
    throttle: { rateLimit, burstLimit },
    workerConcurrency: context.workerConcurrency,
    table: context.tableName ? Table.fromTableName(stack, "ExistingTable", context.tableName) : undefined,
    dataKey: context.dataKeyArn ? Secret.fromSecretCompleteArn(stack, "ExistingKey", context.dataKeyArn) : undefined,
    clusterSecretPrefix: context.clusterSecretPrefix,
  };
}

function busFrom(stack: Stack, id: string, bus: string | undefined): IEventBus | undefined {
  if (bus === undefined) return undefined;
  return bus.startsWith("arn:") ? EventBus.fromEventBusArn(stack, id, bus) : EventBus.fromEventBusName(stack, id, bus);
}

/** By ids alone, because a lookup would need an account. */
function networkFrom(stack: Stack, { vpcId, subnetIds = [], securityGroupIds }: Context): SkysailProps {
  if (!vpcId && subnetIds.length === 0 && !securityGroupIds) return {};
  if (!vpcId || subnetIds.length === 0) throw new InvalidInputError("a VPC needs both vpcId and subnetIds");
  const subnets = subnetIds.map((id) => Subnet.fromSubnetId(stack, id, id));
  for (const subnet of subnets) {
    Annotations.of(subnet).acknowledgeWarning("@aws-cdk/aws-ec2:noSubnetRouteTableId", "No route is read or added.");
  }
  return {
    vpc: Vpc.fromVpcAttributes(stack, "Vpc", { vpcId, availabilityZones: [Fn.select(0, Fn.getAzs())] }),
    vpcSubnets: { subnets },
    securityGroups: securityGroupIds?.map((id) => SecurityGroup.fromSecurityGroupId(stack, id, id, { mutable: false })),
  };
}
