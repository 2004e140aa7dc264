import { ArnFormat, Stack, Token, Validations } from "aws-cdk-lib";
import { Effect, Policy, PolicyStatement, Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import type { ILogGroup } from "aws-cdk-lib/aws-logs";
import type { Construct } from "constructs";
import type { FunctionName } from "../functions/limits.ts";
import { TABLE_LAYOUT } from "../shared/store/layout.ts";
import type { SkysailProps } from "./props.ts";
import type { State } from "./state.ts";
import { iamActions, partitionsFor, TABLE_ACTIONS } from "./table-access.ts";

const DEAD_LETTER_ACTIONS = [
  "sqs:GetQueueAttributes",
  "sqs:ReceiveMessage",
  "sqs:ChangeMessageVisibility",
  "sqs:DeleteMessage",
  "sqs:PurgeQueue",
];
const NETWORK_ACTIONS = [
  "ec2:CreateNetworkInterface",
  "ec2:DeleteNetworkInterface",
  "ec2:DescribeNetworkInterfaces",
  "ec2:DescribeSubnets",
  "ec2:AssignPrivateIpAddresses",
  "ec2:UnassignPrivateIpAddresses",
];

/** A function's own role, which allows the calls that it makes and no others. */
export function createRole(scope: Construct, name: FunctionName, logs: ILogGroup, state: State, props: SkysailProps) {
  // Replacing the worker's role would break its access entry in every cluster, so its id and name must not change.
  const role = new Role(scope, "Role", { assumedBy: new ServicePrincipal("lambda.amazonaws.com") });
  const { table, dataKey, queue } = state;
  allow(role, ["logs:CreateLogStream", "logs:PutLogEvents"], logs.logGroupArn);
  allow(role, ["sqs:SendMessage"], queue.queueArn);
  if (name === "sweep") allow(role, ["dynamodb:Query"], `${table.tableArn}/index/${TABLE_LAYOUT.dueIndex.name}`);
  else allow(role, ["secretsmanager:GetSecretValue"], dataKey.secretArn);
  for (const action of TABLE_ACTIONS) {
    const partitions = partitionsFor(name, action);
    const conditions = { "ForAllValues:StringLike": { "dynamodb:LeadingKeys": partitions } };
    if (partitions.length > 0) allow(role, iamActions(name, action), table.tableArn, conditions);
  }
  if (name === "api") {
    allowClusterSecrets(role, state, ["secretsmanager:CreateSecret", "secretsmanager:DeleteSecret"]);
    allow(role, ["sqs:GetQueueAttributes"], queue.queueArn);
    allow(role, DEAD_LETTER_ACTIONS, state.deadLetters.queueArn);
  }
  if (name === "step") {
    allow(role, ["sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes"], queue.queueArn);
    allowClusterSecrets(role, state, ["secretsmanager:GetSecretValue"]);
    allowClusters(role, props);
    if (props.chartRepositories?.length) allowCharts(role, props.chartRepositories);
    if (props.vpc) allowNetworkInterfaces(role);
  }
  return role;
}

function allowClusterSecrets(role: Role, { clusterSecretPrefix }: State, actions: string[]): void {
  const secrets = Stack.of(role).formatArn({
    service: "secretsmanager",
    resource: "secret",
    resourceName: `${clusterSecretPrefix}*`,
    arnFormat: ArnFormat.COLON_RESOURCE_NAME,
  });
  allowByWildcard(role, "ClusterSecrets", "Each kubeconfig gets a secret when it is joined, under this prefix.", [
    new PolicyStatement({ actions, resources: [secrets] }),
  ]);
}

function allowClusters(role: Role, { eksClusters, clusterRoles = [] }: SkysailProps): void {
  const arnOf = (resourceName: string, region?: string) =>
    Stack.of(role).formatArn({ service: "eks", resource: "cluster", resourceName, region });
  for (const arn of clusterRoles) allow(role, ["sts:AssumeRole"], arn);
  for (const cluster of eksClusters ?? []) {
    const isArn = cluster.startsWith("arn:") || Token.isUnresolved(cluster);
    allow(role, ["eks:DescribeCluster"], isArn ? cluster : arnOf(cluster));
  }
  if (eksClusters) return;
  const reason =
    "Clusters are joined after deployment. Describing one gives no access to it; eksClusters narrows this.";
  allowByWildcard(role, "DescribeClusters", reason, [
    new PolicyStatement({ actions: ["eks:DescribeCluster"], resources: [arnOf("*", "*")] }),
  ]);
}

function allowCharts(role: Role, repositories: readonly string[]): void {
  const actions = ["ecr:BatchGetImage", "ecr:GetDownloadUrlForLayer", "ecr:ListImages"];
  allowByWildcard(role, "Charts", "ECR gives a login for no one repository. It opens only those that are listed.", [
    new PolicyStatement({ actions: ["ecr:GetAuthorizationToken"], resources: ["*"] }),
    new PolicyStatement({ actions, resources: [...repositories] }),
  ]);
}

function allowNetworkInterfaces(role: Role): void {
  const reason =
    "Lambda needs these on every resource to attach a function to a VPC. The function's code is denied them.";
  allowByWildcard(role, "NetworkInterfaces", reason, [
    new PolicyStatement({ actions: NETWORK_ACTIONS, resources: ["*"] }),
    new PolicyStatement({
      effect: Effect.DENY,
      actions: NETWORK_ACTIONS,
      resources: ["*"],
      // Only calls made by the function's code carry this key.
      conditions: { Null: { "lambda:SourceFunctionArn": "false" } },
    }),
  ]);
}

function allow(role: Role, actions: string[], resource: string, conditions?: Record<string, unknown>): void {
  role.addToPolicy(new PolicyStatement({ actions, resources: [resource], conditions }));
}

/** A policy of its own, so that the acknowledgement covers no other grant. */
function allowByWildcard(role: Role, id: string, reason: string, statements: PolicyStatement[]): void {
  Validations.of(new Policy(role, id, { roles: [role], statements })).acknowledge({ id: "AwsSolutions-IAM5", reason });
}
