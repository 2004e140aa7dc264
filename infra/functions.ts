import { readFileSync } from "node:fs";
import { Duration, RemovalPolicy, Stack, Validations } from "aws-cdk-lib";
import type { Role } from "aws-cdk-lib/aws-iam";
import { Architecture, Function as Lambda, RecursiveLoop, Runtime } from "aws-cdk-lib/aws-lambda";
import { LogGroup, RetentionDays } from "aws-cdk-lib/aws-logs";
import { Construct } from "constructs";
import { type FunctionName, MEMORY_MB, TIMEOUT_SECONDS } from "../functions/limits.ts";
import { assetPath } from "../shared/model/assets.ts";
import { bundledCode } from "./bundle.ts";
import { loginsOf } from "./check-props.ts";
import type { SkysailProps } from "./props.ts";
import { createRole } from "./roles.ts";
import type { State } from "./state.ts";

export type Functions = Record<FunctionName, SkysailFunction>;

/** One Lambda function, with its own role and log group. */
export class SkysailFunction extends Construct {
  readonly lambda: Lambda;
  readonly role: Role;
  readonly logs: LogGroup;

  constructor(scope: Construct, name: FunctionName, state: State, props: SkysailProps) {
    super(scope, name);
    this.logs = createLogGroup(this, props);
    this.role = createRole(this, name, this.logs, state, props);
    const options = { ...props.settings, ...((name === "api" || name === "approval") && { logins: loginsOf(props) }) };
    this.lambda = new Lambda(this, "Function", {
      description: `Skysail ${name}`,
      code: bundledCode(name),
      handler: "index.handler",
      runtime: Runtime.NODEJS_24_X,
      architecture: Architecture.ARM_64,
      memorySize: MEMORY_MB[name],
      timeout: Duration.seconds(TIMEOUT_SECONDS[name]),
      role: this.role,
      logGroup: this.logs,
      environment: {
        SKYSAIL_TABLE: state.table.tableName,
        SKYSAIL_QUEUE_URL: state.queue.queueUrl,
        SKYSAIL_VERSION: JSON.parse(readFileSync(assetPath("package.json"), "utf8")).version,
        SKYSAIL_DATA_KEY_SECRET: state.dataKey.secretArn,
        SKYSAIL_CLUSTER_SECRET_PREFIX: state.clusterSecretPrefix,
        SKYSAIL_OPTIONS: Stack.of(this).toJsonString(options),
        ...(name === "api" && { SKYSAIL_DEAD_LETTER_URL: state.deadLetters.queueUrl }),
        ...(name === "step" && { SKYSAIL_INSTALLATION: state.installation }),
      },
      ...(name === "step" && {
        // A wait is a chain of messages, which Lambda would cut after about 16. The worker has its own cap.
        recursiveLoop: RecursiveLoop.ALLOW,
        vpc: props.vpc,
        vpcSubnets: props.vpcSubnets,
        securityGroups: props.securityGroups && [...props.securityGroups],
      }),
    });
    Validations.of(this.lambda).acknowledge({
      id: "AwsSolutions-L1",
      reason: "The runtime is a supported LTS release, and changes with a release of Skysail, not of the CDK.",
    });
  }
}

export function createFunctions(scope: Construct, state: State, props: SkysailProps): Functions {
  const names = Object.keys(TIMEOUT_SECONDS) as FunctionName[];
  return Object.fromEntries(names.map((name) => [name, new SkysailFunction(scope, name, state, props)])) as Functions;
}

export function createLogGroup(scope: Construct, { logRetention = RetentionDays.ONE_MONTH }: SkysailProps): LogGroup {
  return new LogGroup(scope, "Logs", { retention: logRetention, removalPolicy: RemovalPolicy.DESTROY });
}
