import { createHash, createHmac } from "node:crypto";
import { cp } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { startEmulators } from "../../cli/local/emulators.ts";
import { startEventSources } from "../../cli/local/event-sources.ts";
import { type GatewayOptions, startGateway } from "../../cli/local/gateway.ts";
import { type ProxiedCall, startAwsProxy } from "../support/aws-proxy.ts";
import type { FakeEks } from "../support/fake-eks.ts";
import { scratchDir } from "../support/scratch.ts";
import { arnOf, type CloudFormationTemplate, REGION, readDeployment } from "./deployment.ts";
import { type LambdaProcess, startLambda } from "./lambda-process.ts";
import type { AwsCall } from "./policy.ts";

/** The schedules run this often, whatever their rates. */
const TICK_MS = 1_500;

interface AccountOptions {
  template: CloudFormationTemplate;
  /** The cloud assembly, which holds the assets. */
  assembly: string;
  eks: FakeEks;
  /** The IAM users by access key id. The secret of each is "test". */
  users: Record<string, string>;
}

/** Deploys a template onto emulators: each function in its own process, and all wiring as the template has it. */
export async function deployOnEmulators({ template, assembly, eks, users }: AccountOptions) {
  const planned = readDeployment(template);
  const [mapping] = planned.all<{ EventSourceArn: string; FunctionName: string }>("Lambda::EventSourceMapping");
  const names = {
    table: planned.all("DynamoDB::Table")[0]?.id ?? "",
    queue: mapping?.EventSourceArn.split(":").at(-1) ?? "",
    deadLetters: planned.all("SQS::Queue")[0]?.id ?? "",
    dataKey: planned.all("SecretsManager::Secret")[0]?.arn ?? "",
  };
  const { host, close } = await startEmulators(undefined, {}, names);
  onTestFinished(close);
  const deployment = readDeployment(template, (id) => `${host.environment.SKYSAIL_QUEUE_URL}`.replace(names.queue, id));

  const proxied: ProxiedCall[] = [];
  const { table: dynamodb, queue: sqs, secrets: secretsmanager } = host.endpoints;
  const proxy = await startAwsProxy({ dynamodb, sqs, secretsmanager }, (call, forward) => {
    proxied.push(call);
    return forward();
  });
  onTestFinished(proxy.close);

  const folders: Record<string, string> = {};
  const processes = new Map<string, LambdaProcess>();
  for (const lambda of deployment.functions) {
    const folder = scratchDir();
    await cp(join(assembly, lambda.asset), folder, { recursive: true });
    // The one departure from the template: the Git host is on loopback, which the construct never allows.
    const options = { ...JSON.parse(lambda.environment.SKYSAIL_OPTIONS ?? ""), allowLoopback: true };
    const environment = { ...lambda.environment, SKYSAIL_OPTIONS: JSON.stringify(options) };
    const started = startLambda(lambda, folder, { ...environment, AWS_ENDPOINT_URL: proxy.url, ...eks.env });
    onTestFinished(started.close);
    processes.set(lambda.name, started);
    folders[lambda.name] = folder;
  }
  const processOf = (nameOrArn = "") => processes.get(deployment.functionAt(nameOrArn).name) as LambdaProcess;

  const gateway = await startGateway({
    routes: deployment.routes,
    handlers: Object.fromEntries(deployment.routes.map(({ target }) => [target, processOf(target).invoke])),
    verifyCaller: (request) => users[signerOf(request) ?? ""],
  } as GatewayOptions);
  onTestFinished(gateway.close);

  const schedules = deployment.all<{ Target: { Arn: string; Input: string } }>("Scheduler::Schedule");
  const failures: unknown[] = [];
  const sources = startEventSources({
    host,
    resyncMs: TICK_MS,
    step: processOf(mapping?.FunctionName).invoke,
    sweep({ task }) {
      const target = schedules.find(({ Target }) => Target.Input.includes(task))?.Target;
      return processOf(target?.Arn).invoke(JSON.parse(target?.Input ?? ""));
    },
    log: { info() {}, warn() {}, error: (_, fields) => failures.push(fields) },
  });
  onTestFinished(sources.stop);

  /** Every AWS call that a function has made with its own credentials. */
  const callsOf = (name: string): AwsCall[] => [
    ...proxied
      .filter(({ accessKeyId }) => accessKeyId === name)
      .flatMap(keyByKey)
      .map(asIamSeesIt),
    ...eks.calls
      .filter(({ principal }) => principal === name)
      .map(({ action, resource }) => ({
        action,
        resource: action === "sts:AssumeRole" ? resource : arnOf("eks", `cluster/${resource}`),
      })),
  ];
  return { ...deployment, server: gateway.url, host, folders, failures, processOf, callsOf };
}

/** IAM allows a batch only if it allows each of its keys. */
function keyByKey(call: ProxiedCall): ProxiedCall[] {
  if (call.operation !== "BatchGetItem") return [call];
  return Object.entries(call.input.RequestItems as Record<string, { Keys: object[] }>).flatMap(
    ([TableName, { Keys }]) => Keys.map((Key) => ({ ...call, input: { TableName, Key } })),
  );
}

function asIamSeesIt({ service, operation, input }: ProxiedCall): AwsCall {
  const action = `${service}:${operation.replace("SendMessageBatch", "SendMessage")}`;
  if (service === "sqs") return { action, resource: arnOf(service, String(input.QueueUrl).split("/").at(-1) ?? "") };
  if (service === "secretsmanager") {
    const id = String(input.SecretId ?? input.Name);
    return { action, resource: id.startsWith("arn:") ? id : arnOf(service, `secret:${id}-AbCdEf`) };
  }
  if (service !== "dynamodb") throw new Error(`a function called ${service}, which this test does not know`);
  type Attributes = Record<string, { S?: string }> | undefined;
  const placeholder = /^(?:pk|dueIn) = (:\w+)/.exec(String(input.KeyConditionExpression))?.[1] ?? "";
  const key =
    ((input.Key ?? input.Item) as Attributes)?.pk ?? (input.ExpressionAttributeValues as Attributes)?.[placeholder];
  if (!key?.S) throw new Error(`cannot tell which partition a ${operation} is for`);
  const index = input.IndexName ? `/index/${input.IndexName}` : "";
  return { action, resource: arnOf(service, `table/${input.TableName}${index}`), leadingKey: key.S };
}

/** The access key id of a request with no body, if it is signed for API Gateway. Shares no code with the signer. */
function signerOf({ method, url, headers }: IncomingMessage): string | undefined {
  const pattern = /^AWS4-HMAC-SHA256 Credential=([^/]+)\/\S+, SignedHeaders=(\S+), Signature=(\w+)$/;
  const [, keyId, signed = "", signature] = pattern.exec(headers.authorization ?? "") ?? [];
  const sha256 = (content: string) => createHash("sha256").update(content).digest("hex");
  const lines = signed.split(";").map((name) => `${name}:${headers[name]}\n`);
  const date = String(headers["x-amz-date"]);
  const scope = [date.slice(0, 8), REGION, "execute-api", "aws4_request"];
  const request = [method, url, "", lines.join(""), signed, sha256("")].join("\n");
  let digest = Buffer.from("AWS4test");
  for (const part of [...scope, ["AWS4-HMAC-SHA256", date, scope.join("/"), sha256(request)].join("\n")])
    digest = createHmac("sha256", digest).update(part).digest();
  return signed.split(";").includes("host") && digest.toString("hex") === signature ? keyId : undefined;
}
