import { App, Stack } from "aws-cdk-lib";
import { Annotations, Match, Template } from "aws-cdk-lib/assertions";
import { Port, SecurityGroup, Vpc } from "aws-cdk-lib/aws-ec2";
import { AccountRootPrincipal, PolicyStatement, Role } from "aws-cdk-lib/aws-iam";
import { AwsSolutionsChecks } from "cdk-nag";
import { expect, test } from "vitest";
import { Skysail } from "../../infra/index.ts";
import { readSettings } from "../../shared/delivery/state/settings.ts";
import { scratchDir } from "../support/scratch.ts";
import { type CloudFormationTemplate, readDeployment } from "./deployment.ts";
import { ADMIN, appWith, IN_VPC, NO_BUNDLING, synthesize } from "./synthesize.ts";

const nagFindings = (app: App) =>
  new AwsSolutionsChecks(app).validateScope(app).violations.map(({ ruleName }) => ruleName);

test.each([
  ["by default", {}],
  ["with EventBridge", { triggerEventPattern: { source: ["aws.ecr"] }, lifecycleEventBus: "default" }],
  ["with charts in ECR", { chartRepositories: "arn:aws:ecr:eu-west-1:111122223333:repository/charts/*" }],
  ["in a VPC", { ...IN_VPC, eksClusters: "production", clusterRoles: "arn:aws:iam::222222222222:role/Skysail" }],
])("cdk-nag finds nothing %s", (_, context) => {
  expect(nagFindings(appWith(context).app)).toEqual([]);
});

test("the acknowledgements do not hide a new wildcard, even on the worker's role", () => {
  const { app, stack } = appWith();
  const { workerRole } = stack.node.findChild("Skysail") as Skysail;
  workerRole.addToPrincipalPolicy(new PolicyStatement({ actions: ["s3:GetObject"], resources: ["*"] }));
  expect(nagFindings(app)).toEqual(["AwsSolutions-IAM5[Resource::*]"]);
});

test("without admins the stack synthesizes, and warns that nobody can log in", () => {
  const warnings = (admins: string) =>
    Annotations.fromStack(appWith({ admins }).stack).findWarning("*", Match.stringLikeRegexp("Nobody can log in"));
  expect(warnings("")).toHaveLength(1);
  expect(warnings(ADMIN)).toEqual([]);
});

test("context reaches the stack, as text from the command line or as JSON from a file", () => {
  const login = { principal: "arn:aws:iam::111111111111:user/dana", role: "approver", namespaces: ["shop"] };
  const { all, functions, functionAt } = synthesize({
    admins: `${ADMIN}, ${ADMIN}2`,
    logins: [login],
    settings: '{"retryLimit": 3}',
    resyncInterval: "1h",
    logRetentionDays: "90",
    rateLimit: "7",
    workerConcurrency: 4,
  });
  expect(readSettings(functionAt("api").environment).logins).toEqual([
    { principal: ADMIN, role: "admin" },
    { principal: `${ADMIN}2`, role: "admin" },
    login,
  ]);
  for (const { environment } of functions)
    expect(readSettings(environment)).toMatchObject({ retryLimit: 3, allowLoopback: false });
  expect(all("Scheduler::Schedule")[1]).toMatchObject({ ScheduleExpression: "rate(60 minutes)" });
  expect(new Set(all("Logs::LogGroup").map(({ RetentionInDays }) => RetentionInDays))).toEqual(new Set([90]));
  expect(all("ApiGatewayV2::Stage")).toMatchObject([{ DefaultRouteSettings: { ThrottlingRateLimit: 7 } }]);
  expect(all("Lambda::EventSourceMapping")).toMatchObject([{ ScalingConfig: { MaximumConcurrency: 4 } }]);
});

test.each([
  [{ admin: ADMIN }, /admin: unknown field.*admins/],
  [{ admins: "arn:aws:sts::111111111111:assumed-role/Admin/dana" }, /admins\[0\]: expected the ARN of an IAM role/],
  [{ admins: Array(60).fill(ADMIN) }, /environment has room for 3000/],
  [{ logins: [{ principal: ADMIN, role: "root" }] }, /logins\[0\]\.role/],
  [{ settings: "{retryLimit: 3}" }, /settings: expected a JSON object/],
  [{ settings: { allowLoopback: true } }, /settings\.allowLoopback: unknown field/],
  [{ settings: { retryLimt: 1 } }, /settings\.retryLimt: unknown field.*retryLimit/],
  [{ settings: { allowedNetworks: ["10.0.0.1"] } }, /settings\.allowedNetworks\[0\]: expected a range/],
  [{ resyncInterval: "90s" }, /resyncInterval: expected one or more whole minutes/],
  [{ clusterRoles: "*" }, /clusterRoles\[0\]: expected the ARN of an IAM role/],
  [{ chartRepositories: "*" }, /chartRepositories\[0\]: expected the ARN of an ECR repository/],
  [{ triggerEventBus: "builds" }, /triggerEventPattern: expected a pattern/],
  [{ workerConcurrency: "1" }, /workerConcurrency/],
  [{ logRetentionDays: "31" }, /logRetentionDays/],
  [{ vpcId: IN_VPC.vpcId }, /both vpcId and subnetIds/],
])("bad context is refused at synthesis, naming the field (%#)", (context, message) => {
  expect(() => appWith(context)).toThrow(message);
});

test("two installations share a user's stack, and take values that are known only at deployment", () => {
  const stack = new Stack(new App({ outdir: scratchDir(), context: NO_BUNDLING }), "Platform");
  const vpc = new Vpc(stack, "Vpc");
  const admin = new Role(stack, "Admin", { assumedBy: new AccountRootPrincipal() });
  const first = new Skysail(stack, "First", {
    admins: [admin.roleArn],
    vpc,
    settings: { allowedNetworks: [vpc.vpcCidrBlock] },
  });
  new Skysail(stack, "Second", { admins: [ADMIN] });
  first.worker.connections.allowTo(new SecurityGroup(stack, "Cluster", { vpc }), Port.tcp(443));

  const { all, functions } = readDeployment(Template.fromStack(stack).toJSON() as CloudFormationTemplate);
  const apis = functions.filter(({ name }) => name === "api").map(({ environment }) => environment);
  expect(JSON.parse(apis[0]?.SKYSAIL_OPTIONS ?? "")).toEqual({
    allowedNetworks: [expect.stringMatching(/\.CidrBlock$/)],
    logins: [{ principal: all("IAM::Role").find(({ id }) => id.startsWith("Admin"))?.arn, role: "admin" }],
  });
  expect(new Set(apis.map((environment) => environment.SKYSAIL_CLUSTER_SECRET_PREFIX)).size).toBe(2);
  expect(all("EC2::SecurityGroupIngress")).toMatchObject([{ FromPort: 443 }]);
});
