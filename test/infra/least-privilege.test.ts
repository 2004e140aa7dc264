import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { TABLE_ACCESS } from "../../infra/table-access.ts";
import { assetPath } from "../../shared/model/assets.ts";
import { arnOf, type Deployment } from "./deployment.ts";
import { type AwsCall, grantedActions, isAllowed } from "./policy.ts";
import { IN_VPC, synthesize } from "./synthesize.ts";

const CLUSTER_ROLE = "arn:aws:iam::222222222222:role/Skysail";
let cached: Deployment | undefined;
const deployed = () => {
  cached ??= synthesize({ ...IN_VPC, eksClusters: "production", clusterRoles: CLUSTER_ROLE });
  return cached;
};

function whoMay(call: AwsCall, { functions } = deployed()): string[] {
  return functions
    .filter(({ statements }) => isAllowed(statements, call))
    .map(({ name }) => name)
    .sort();
}

function onTable(action: string, leadingKey?: string, index = ""): AwsCall {
  return { action: `dynamodb:${action}`, resource: deployed().all("DynamoDB::Table")[0]?.arn + index, leadingKey };
}

test.each([
  ["GetItem", "Token#0", ["api", "approval"]],
  ["BatchGetItem", "Token#0", ["api"]],
  ["BatchGetItem", "TraitDefinition#0", ["api", "step"]],
  ["Query", "Token#0", ["api"]],
  ["PutItem", "Token#0", ["api"]],
  ["DeleteItem", "Token#0", ["api"]],
  ["PutItem", "Cluster#0", ["api"]],
  ["DeleteItem", "Cluster#0", ["api"]],
  ["PutItem", "NamespaceLimit#0", ["api"]],
  ["DeleteItem", "NamespaceLimit#0", ["api"]],
  ["PutItem", "Source#0", ["api", "git-push", "step"]],
  ["PutItem", "Application#15", ["api", "approval", "step"]],
  ["Query", "Blob#8c1f", ["api", "approval", "step"]],
  ["PutItem", "TriggerService#0", ["api", "step", "trigger"]],
  ["DeleteItem", "TriggerService#0", ["api", "step"]],
  ["GetItem", "TriggerWatch#0", ["step"]],
  ["PutItem", "Heartbeat#0", ["sweep"]],
  ["PutItem", "Audit#3", ["api", "step"]],
  ["DeleteItem", "Audit#3", []],
  ["GetItem", "Revocation#0", ["api", "approval", "step"]],
  ["PutItem", "Revocation#0", ["api"]],
  ["DeleteItem", "Revocation#0", []],
  ["GetItem", "Unlisted#0", []],
  ["Scan", undefined, []],
])("%s on %s is for %j", (action, partition, expected) => {
  expect(whoMay(onTable(action, partition))).toEqual(expected);
});

test("the webhook's function reaches sources and nothing else in the table", () => {
  const { statements } = deployed().functionAt("git-push");
  const onItems = statements.filter(({ Action }) => String(Action).includes("dynamodb"));
  expect(new Set(onItems.map(({ Condition }) => JSON.stringify(Condition)))).toEqual(
    new Set(['{"ForAllValues:StringLike":{"dynamodb:LeadingKeys":["Source#*"]}}']),
  );
});

test("the sweep reads the due index, and neither the items nor their key", () => {
  const resource = deployed().all("SecretsManager::Secret")[0]?.arn ?? "";
  expect(whoMay(onTable("Query", "Application#0", "/index/due"))).toEqual(["sweep"]);
  expect(whoMay(onTable("Query", "Application#0"))).not.toContain("sweep");
  expect(whoMay({ action: "secretsmanager:GetSecretValue", resource })).toEqual([
    "api",
    "approval",
    "git-push",
    "step",
    "trigger",
  ]);
  expect(whoMay({ action: "secretsmanager:DeleteSecret", resource })).toEqual([]);
});

test("the API alone handles dead letters, and can take nothing from the work queue", () => {
  const [deadLetters = "", queue = ""] = deployed()
    .all("SQS::Queue")
    .map(({ arn }) => arn);
  for (const action of ["sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:PurgeQueue"]) {
    expect(whoMay({ action, resource: deadLetters })).toEqual(["api"]);
    expect(whoMay({ action, resource: queue })).not.toContain("api");
  }
});

test("the API stores a cluster's credentials, and only the worker can use a cluster", () => {
  const prefix = deployed().functionAt("api").environment.SKYSAIL_CLUSTER_SECRET_PREFIX;
  const resource = arnOf("secretsmanager", `secret:${prefix}edge-1a2b-AbCdEf`);
  expect(whoMay({ action: "secretsmanager:CreateSecret", resource })).toEqual(["api"]);
  expect(whoMay({ action: "secretsmanager:DeleteSecret", resource })).toEqual(["api"]);
  expect(whoMay({ action: "secretsmanager:GetSecretValue", resource })).toEqual(["step"]);
  expect(whoMay({ action: "secretsmanager:GetSecretValue", resource: arnOf("secretsmanager", "secret:db") })).toEqual(
    [],
  );
  expect(whoMay({ action: "eks:DescribeCluster", resource: arnOf("eks", "cluster/production") })).toEqual(["step"]);
  expect(whoMay({ action: "eks:DescribeCluster", resource: arnOf("eks", "cluster/other") })).toEqual([]);
  expect(whoMay({ action: "sts:AssumeRole", resource: CLUSTER_ROLE })).toEqual(["step"]);
  expect(whoMay({ action: "sts:AssumeRole", resource: `${CLUSTER_ROLE}2` })).toEqual([]);
});

test("by default the worker may describe this account's clusters, and assume no role", () => {
  const byDefault = synthesize();
  const describe = (resource: string) => whoMay({ action: "eks:DescribeCluster", resource }, byDefault);
  expect(describe("arn:aws:eks:eu-west-1:111111111111:cluster/any")).toEqual(["step"]);
  expect(describe("arn:aws:eks:us-east-1:222222222222:cluster/any")).toEqual([]);
  expect(String(grantedActions(byDefault.functionAt("step").statements))).not.toMatch(/sts:|ec2:/);
});

test("Lambda may attach the worker to the VPC, and the worker's code may not use that permission", () => {
  const call = { action: "ec2:CreateNetworkInterface", resource: arnOf("ec2", "subnet/any") };
  expect(grantedActions(deployed().functionAt("step").statements)).toContain(call.action);
  expect(whoMay(call)).toEqual([]);
});

test("no role is shared, has a managed policy or allows actions by wildcard", () => {
  const { all, functions } = deployed();
  expect(new Set(all("Lambda::Function").map(({ Role }) => Role)).size).toBe(functions.length);
  for (const role of all("IAM::Role")) expect(role).not.toHaveProperty("ManagedPolicyArns");
  expect(String(functions.flatMap(({ statements }) => grantedActions(statements)))).not.toContain("*");
});

test("every collection has a row in infra/table-access.ts, without which AWS would deny it to all", () => {
  const names = readdirSync(assetPath("shared"), { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(".ts"))
    .flatMap((file) => [...readFileSync(assetPath("shared", file), "utf8").matchAll(/name: "(\w+)",\s+shards\b/g)])
    .map(([, name]) => name ?? "");
  expect(names).toEqual(expect.arrayContaining(["Token", "Source"]));
  expect(names.filter((name) => !(name in TABLE_ACCESS))).toEqual([]);
});
