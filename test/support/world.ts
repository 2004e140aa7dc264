import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DynamoDBClient, paginateScan } from "@aws-sdk/client-dynamodb";
import type { SQSRecord } from "aws-lambda";
import { onTestFinished } from "vitest";
import { processCue } from "../../cli/files.ts";
import { lambdaContext } from "../../cli/local/lambda-context.ts";
import { startLocal } from "../../cli/local/runtime.ts";
import type { GateView } from "../../shared/approvals/gates.ts";
import { joinCluster } from "../../shared/delivery/access/clusters.ts";
import type { ApplicationStatus } from "../../shared/delivery/inspect/view.ts";
import type { CoreServices } from "../../shared/delivery/state/services.ts";
import type { Options } from "../../shared/delivery/state/settings.ts";
import { randomId } from "../../shared/model/ids.ts";
import { type Json, parseJson, stringifyJson } from "../../shared/model/json.ts";
import type { Message } from "../../shared/queue/message.ts";
import { type Delivery, MAX_DELAY_MS } from "../../shared/queue/queue.ts";
import type { RunStatus, StepStatus } from "../../shared/workflow/status.ts";
import { realApiServer } from "./api-server.ts";
import { skysail, skysailJson } from "./cli.ts";
import { watchControllers } from "./controllers.ts";
import { openKube } from "./kube.ts";

export interface WorldOptions {
  /** By default one, named local. */
  sandboxes?: string[];
  /** Under test/cluster: `local` is the real API server, and the world has a namespace of its own there. */
  real?: boolean;
  settings?: Options;
  adapt?(services: CoreServices): CoreServices;
}

export type World = Awaited<ReturnType<typeof startWorld>>;

/**
 * Skysail's real handlers, HTTP gateway, table and sandboxes, for one test. The clock stands still and the queue
 * holds its messages until the test moves them, with `settle`, `pass` or `finish`. On the real server those wait for
 * its controllers, and move the clock no faster than real time while a pod is slow to start.
 */
export async function startWorld({ sandboxes, real, settings, adapt = (services) => services }: WorldOptions = {}) {
  const dir = await mkdtemp(join(tmpdir(), "skysail-test-"));
  const clock = { now: Math.floor(Date.now() / 1000) * 1000 };
  /** Not yet delivered. Tests may drop, double and reorder them. */
  const messages: { message: Message; at: number }[] = [];
  /** Everything that was ever sent. */
  const sent: Delivery[] = [];
  const inquiries: Promise<unknown>[] = [];
  const queue = {
    async send(deliveries: readonly Delivery[]) {
      sent.push(...deliveries);
      for (const { message, delayMs = 0 } of deliveries) {
        // The API is waiting for the answer to these.
        if (message.kind === "Inquiry") inquiries.push(deliver([message]));
        else
          messages.push({
            message,
            at: clock.now + Math.ceil(Math.min(Math.max(delayMs, 0), MAX_DELAY_MS) / 1000) * 1000,
          });
      }
    },
  };
  const local = await startLocal({
    dir,
    cue: processCue(),
    settings,
    sandboxes: sandboxes ?? (real ? [] : ["local"]),
    now: () => clock.now,
    adapt: (services) => adapt({ ...services, queue }),
  });
  onTestFinished(async () => {
    await Promise.allSettled(inquiries);
    await local.close();
    await rm(dir, { recursive: true, force: true, maxRetries: 3 });
  });

  const namespace = real ? `test-${randomId(4)}` : "default";
  const namespaces = [namespace];
  const kube = (cluster = "local") => openKube(local.sandboxes[cluster] ?? realApiServer(), namespace);
  const controllers = real ? watchControllers(realApiServer(), namespaces) : undefined;
  if (real) {
    const access = { type: "kubeconfig", kubeconfig: realApiServer().kubeconfig } as const;
    await joinCluster(local.services, { name: "local", access, by: "test" });
    await kube().createNamespace(namespace);
  }
  messages.length = sent.length = 0;

  /** One invocation of the worker. Returns how many messages it reported as failed. */
  async function deliver(batch: readonly Message[]): Promise<number> {
    const Records = batch.map(
      (message, index) => ({ messageId: String(index), body: JSON.stringify(message) }) as SQSRecord,
    );
    return (await local.handlers.step({ Records }, lambdaContext("step"))).batchItemFailures.length;
  }

  /** Delivers the messages that are due, and those that they cause, without moving the clock. */
  async function settle(): Promise<void> {
    for (let round = 0; round < 1000; round++) {
      await controllers?.atRest();
      const due = messages.filter(({ at }) => at <= clock.now);
      if (due.length === 0) return;
      for (const entry of due) messages.splice(messages.indexOf(entry), 1);
      if ((await deliver(due.map(({ message }) => message))) > 0) throw new Error(`the worker failed:\n${await log()}`);
    }
    throw new Error("the queue never empties");
  }

  async function advanceTo(time: number): Promise<void> {
    await controllers?.keepPace(time - clock.now);
    clock.now = Math.max(clock.now, time);
  }

  async function runUntil(end: number): Promise<void> {
    await settle();
    for (let next = nextMessageTime(); next <= end; next = nextMessageTime()) {
      await advanceTo(next);
      await settle();
    }
  }

  const nextMessageTime = () => Math.min(...messages.map(({ at }) => at));
  const sweep = async (task: "wake" | "resync") => {
    await local.handlers.sweep({ task }, lambdaContext("sweep"));
    await settle();
  };
  const log = () => readFile(join(dir, "dev.log"), "utf8").catch(() => "");
  const env = (token = local.token) => ({ SKYSAIL_SERVER: local.server, SKYSAIL_TOKEN: token });
  const textOf = (objects: readonly (object | string)[]) =>
    objects.map((object) => (typeof object === "string" ? object : stringifyJson(object))).join("\n---\n");

  async function api(method: string, path: string, body?: unknown, { token = local.token, headers = {} } = {}) {
    const response = await fetch(new URL(path, local.server), {
      method,
      headers: { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }), ...headers },
      body: body === undefined || typeof body === "string" ? body : stringifyJson(body),
    });
    const text = await response.text();
    const isJson = response.headers.get("content-type")?.includes("json") && text;
    return { code: response.status, headers: response.headers, text, body: (isJson ? parseJson(text) : text) as Json };
  }

  const world = {
    ...local,
    dir,
    clock,
    messages,
    sent,
    /** Where `up` puts Applications: `default`, or on the real server this world's own. */
    namespace,
    kube,
    api,
    env,
    log,
    deliver,
    settle,
    /** The schedule that re-sends due work. */
    sweep: () => sweep("wake"),
    /** The schedule that repairs drift and polls Git. */
    resync: () => sweep("resync"),

    /** Lets time pass. Messages arrive when they are due, and the sweep runs at the end. */
    async pass(milliseconds: number): Promise<void> {
      const end = clock.now + milliseconds;
      await runUntil(end);
      await advanceTo(end);
      await sweep("wake");
    },

    /** Lets time pass, for at most half an hour, until no message is left. */
    finish: () => runUntil(clock.now + 1_800_000),

    /** Creates a further namespace, named so that it is this world's own, and returns the name. */
    async addNamespace(name: string, cluster?: string): Promise<string> {
      namespaces.push(real ? `${namespace}-${name}` : name);
      return (await kube(cluster).createNamespace(namespaces.at(-1) ?? "")).metadata.name;
    },

    cli: (argv: readonly string[], token?: string) => skysail(argv, env(token)),
    json: <T>(...argv: string[]) => skysailJson<T>(argv, env()),
    /** Runs a command that must succeed, in the world's namespace. */
    async run(...argv: string[]): Promise<string> {
      const { code, stdout, stderr } = await skysail([...argv, "-n", namespace], env());
      if (code !== 0) throw new Error(`skysail ${argv.join(" ")} failed:\n${stderr}`);
      return stdout;
    },

    /** `skysail up` with objects or YAML. It may fail, and delivers no message. */
    tryUp: (objects: readonly (object | string)[], token?: string, ...flags: string[]) =>
      skysail(["up", "-f", "-", "-n", namespace, ...flags], env(token), textOf(objects)),
    /** `skysail up`, which must succeed. It delivers no message. */
    submit: (...objects: (object | string)[]) =>
      skysailJson(["up", "-f", "-", "-n", namespace], env(), textOf(objects)),
    /** Submits, and lets the work run its course. */
    async up(...objects: (object | string)[]): Promise<void> {
      await world.submit(...objects);
      await world.finish();
    },
    async delete(name: string, ...flags: string[]): Promise<void> {
      await world.run("delete", name, "-y", ...flags);
      await world.finish();
    },

    status: async (name: string) =>
      (await world.json<{ status: ApplicationStatus }>("status", name, "-n", namespace)).status,
    exists: async (name: string) =>
      (await api("GET", `/apis/core.oam.dev/v1beta1/namespaces/${namespace}/applications/${name}`)).code === 200,
    /** The steps and sub-steps of an Application or WorkflowRun, by name. */
    async steps(name: string): Promise<Record<string, StepStatus>> {
      const { status } = await world.json<{ status: ApplicationStatus | RunStatus }>("status", name, "-n", namespace);
      const { steps } = "workflow" in status ? status.workflow : status;
      return Object.fromEntries(
        steps.flatMap((step) => [step, ...(step.subSteps ?? [])]).map((step) => [step.name, step]),
      );
    },
    phases: async (name: string) =>
      Object.fromEntries(Object.values(await world.steps(name)).map((step) => [step.name, step.phase])),

    gates: () => world.json<GateView[]>("approval", "list"),
    async approve(name: string): Promise<void> {
      await world.run("approval", "approve", name);
      await world.finish();
    },
    createToken: async (subject: string, ...flags: string[]) =>
      (await world.json<{ token: string }>("token", "create", subject, ...flags)).token,

    /** Every item of the table, as DynamoDB holds it. */
    async rawItems() {
      const client = new DynamoDBClient({ ...local.host.aws, endpoint: local.host.endpoints.table });
      const items = [];
      for await (const page of paginateScan({ client }, { TableName: local.services.settings.table }))
        items.push(...(page.Items ?? []));
      client.destroy();
      return items;
    },
  };
  return world;
}
