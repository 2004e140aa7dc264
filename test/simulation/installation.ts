import { createHmac } from "node:crypto";
import * as api from "../../functions/api.ts";
import * as approval from "../../functions/approval.ts";
import * as gitPush from "../../functions/git-push.ts";
import { type FunctionName, STEP_BATCH_SIZE, TIMEOUT_SECONDS } from "../../functions/limits.ts";
import * as step from "../../functions/step.ts";
import * as sweep from "../../functions/sweep.ts";
import * as trigger from "../../functions/trigger.ts";
import type { Principal } from "../../shared/auth/identity.ts";
import { issueToken } from "../../shared/auth/tokens.ts";
import type { Cue } from "../../shared/cue/cue.ts";
import { joinCluster } from "../../shared/delivery/access/clusters.ts";
import { Fleet } from "../../shared/delivery/access/fleet.ts";
import { type Options, optionsSchema } from "../../shared/delivery/state/settings.ts";
import { openHub } from "../../shared/delivery/worker/hub.ts";
import { addSource } from "../../shared/gitops/sources.ts";
import type { Message } from "../../shared/queue/message.ts";
import { type Delivery, MAX_DELAY_MS } from "../../shared/queue/queue.ts";
import { builtinDefinitions } from "../../shared/render/builtins.ts";
import { openStore } from "../../shared/store/store.ts";
import type { SimulatedCluster } from "./cluster.ts";
import { UNSEALED } from "./determinism.ts";
import { scheduledCue } from "./evaluator.ts";
import type { SimulatedRepository } from "./git.ts";
import { DATA_KEY, HUSH } from "./hush.ts";
import type { Ledger } from "./ledger.ts";
import type { Random } from "./random.ts";
import type { Process, Scheduler } from "./scheduler.ts";
import { Secrecy } from "./secrecy.ts";
import { Table } from "./table.ts";
import { SimulatedVault } from "./vault.ts";

const VISIBILITY_MS = 180_000;
const MAX_IDLE_INSTANCES = 3;
const WEBHOOK_SECRET = `${HUSH} of the webhook`;
/** What an action says when a user has come between. */
const OVERTAKEN = /there is no Application|Application \S+ does not exist|is being deleted|has changed/;
const FUNCTIONS = { api, approval, "git-push": gitPush, step, sweep, trigger };

interface Surroundings {
  scheduler: Scheduler;
  random: Random;
  ledger: Ledger;
  clusters: readonly SimulatedCluster[];
  repository: SimulatedRepository;
  /** The table is encrypted, and searched for secrets. */
  sealed: boolean;
  options?: Options;
}

/** Who sends a request to the API. */
interface Sender {
  /** The name of a token. */
  as?: string;
  contentType?: string;
  /** Told which process serves it. That process has no work left from another request. */
  servedBy?(process: Process): void;
}

interface Instance {
  name: FunctionName;
  process: Process;
  handler(event: object, context: object): Promise<never>;
}

/** The real handlers. As on Lambda, an instance builds its services once, and has them until it is killed. */
export class Installation {
  readonly table = new Table();
  readonly secrecy: Secrecy;
  messages: { message: Message; at: number }[] = [];
  /** The share of messages that are dropped, doubled or delayed. */
  messageFaultRate = 0;
  readonly #scheduler: Scheduler;
  readonly #random: Random;
  readonly #ledger: Ledger;
  readonly #cue: Cue;
  readonly #clusters: readonly SimulatedCluster[];
  readonly #repository: SimulatedRepository;
  readonly #vault: SimulatedVault;
  readonly #dataKey: string;
  readonly #settings: object;
  readonly #tokens = new Map<string, string>();
  #instances: Instance[] = [];

  constructor({ scheduler, random, ledger, clusters, repository, sealed, options = {} }: Surroundings) {
    this.#settings = { ...optionsSchema.parse(options), clusterSecretPrefix: "cluster-" };
    this.#scheduler = scheduler;
    this.#random = random;
    this.#ledger = ledger;
    this.#cue = scheduledCue(scheduler);
    this.#repository = repository;
    this.#clusters = clusters;
    this.#dataKey = sealed ? DATA_KEY : UNSEALED;
    this.#vault = new SimulatedVault({ "data-key": this.#dataKey });
    this.secrecy = new Secrecy(ledger);
    this.table.watchers.push(({ pk }, item) => !item && pk.S.startsWith("Blob#") && scheduler.count("blob deleted"));
    if (sealed) this.table.watchers.push((_key, item) => item && this.secrecy.searchItem(item));
  }

  /** The table, with no faults in the way and nothing cached. */
  get store() {
    return this.#open(this.table.directClient, async () => this.#dataKey);
  }

  get nextMessageAt(): number {
    return Math.min(...this.messages.map(({ at }) => at));
  }

  /** Each of `people` gets a token under their subject. */
  async install({
    source,
    people = [],
  }: {
    source?: { namespaces?: string[] };
    people?: readonly Principal[];
  }): Promise<void> {
    const { store } = this;
    const identity = { subject: "user", groups: [], role: "admin" } as const;
    const queue = { send: async () => undefined };
    const services = {
      store,
      now: () => this.#scheduler.now,
      queue,
      settings: this.#settings,
      vault: this.#vault.direct,
    };
    const issue = async (name: string, holder: Principal) =>
      this.#tokens.set(name, (await issueToken(services, holder, 86_400_000, "test")).token);
    for (const role of ["admin", "viewer"] as const) await issue(role, { ...identity, role });
    for (const person of people) await issue(person.subject, person);
    for (const cluster of this.#clusters)
      await joinCluster(services as never, { name: cluster.name, access: cluster.issueAccess(), by: "user" });
    if (!source) return;
    const remote = { repo: "https://git.invalid/apps.git", branch: "main", path: "", secret: WEBHOOK_SECRET };
    await addSource(services as never, identity, { name: "apps", ...remote, ...source, prune: true, allowEmpty: true });
  }

  /** Undefined when no answer came. */
  async request(method: string, path: string, body?: object, { as = "admin", contentType, servedBy }: Sender = {}) {
    const name = path.startsWith("/approvals/") ? "approval" : "api";
    const headers = {
      authorization: `Bearer ${this.#tokens.get(as)}`,
      ...(contentType && { "content-type": contentType }),
    };
    return this.http(name, method, path, headers, JSON.stringify(body), servedBy);
  }

  async webhook(): Promise<void> {
    const signature = `sha256=${createHmac("sha256", WEBHOOK_SECRET).update("{}").digest("hex")}`;
    const headers = { "x-github-event": "push", "x-hub-signature-256": signature };
    const answer = await this.http("git-push", "POST", "/webhooks/apps", headers, "{}");
    if (answer?.code === 202) this.#scheduler.count("webhook accepted");
  }

  async http(
    name: FunctionName,
    method: string,
    url: string,
    headers: object,
    body?: string,
    servedBy?: Sender["servedBy"],
  ) {
    const [path, query = ""] = url.split("?");
    const event = {
      rawPath: path,
      rawQueryString: query,
      headers: { "content-type": "application/json", ...headers },
      requestContext: { domainName: "127.0.0.1", http: { method, path } },
      body,
    };
    const answer = await this.#invoke(name, event, servedBy);
    this.#scheduler.note(`${method} ${path}: ${answer?.statusCode} ${answer?.statusCode >= 400 ? answer.body : ""}`);
    return answer?.statusCode < 500 ? { code: answer.statusCode as number, body: JSON.parse(answer.body) } : undefined;
  }

  /** Hands a worker some of the messages that are due, if any is. */
  deliver(): void {
    const due = this.messages.filter(({ at }) => at <= this.#scheduler.now);
    if (due.length === 0) return;
    const size = Math.min(due.length, this.#random.pick([1, 2, STEP_BATCH_SIZE]));
    const batch = Array.from({ length: size }, () => due.splice(this.#random.below(due.length), 1)[0]);
    if (size > 1) this.#scheduler.count("batch of messages");
    for (const entry of batch) entry.at = this.#scheduler.now + VISIBILITY_MS;
    const Records = batch.map(({ message }, index) => ({ messageId: `${index}`, body: JSON.stringify(message) }));
    void this.#invoke("step", { Records }).then((answer) => {
      if (!answer) return;
      const failed = answer.batchItemFailures.map(({ itemIdentifier }) => batch[itemIdentifier]);
      this.messages = this.messages.filter((entry) => !batch.includes(entry) || failed.includes(entry));
    });
  }

  sweep(task: "wake" | "resync"): void {
    void this.#invoke("sweep", { task });
  }

  /** Lambda ends instances that have had nothing to do. */
  retireIdle(): void {
    for (const { process } of this.#instances) if (process.state === "frozen") process.state = "dead";
  }

  #invoke(name: FunctionName, event: object, servedBy?: Sender["servedBy"]) {
    const { process, handler } = this.#instanceOf(name, !!servedBy);
    servedBy?.(process);
    const deadline = this.#scheduler.now + TIMEOUT_SECONDS[name] * 1000;
    const getRemainingTimeInMillis = () => {
      const remaining = deadline - this.#scheduler.now;
      // Middy sets a real timer by this, which must not fire in a seed that plays slowly.
      return remaining > 0 && name !== "step" ? TIMEOUT_SECONDS.step * 1000 : remaining;
    };
    const context = { getRemainingTimeInMillis };
    return this.#scheduler.invoke(process, TIMEOUT_SECONDS[name], () => handler(event, context));
  }

  #instanceOf(name: FunctionName, untroubled: boolean): Instance {
    this.#instances = this.#instances.filter(({ process }) => process.state !== "dead");
    const idle = this.#instances.filter(
      ({ name: kind, process }) => kind === name && process.state === "frozen" && !(untroubled && process.troubled),
    );
    if (idle.length >= MAX_IDLE_INSTANCES || (idle.length > 0 && this.#random.chance(0.85))) {
      if (name === "step") this.#scheduler.count(idle.length > 1 ? "one of several warm workers" : "warm worker");
      return this.#random.pick(idle);
    }
    const process = this.#scheduler.start(name);
    const instance = { name, process, handler: FUNCTIONS[name].createHandler(this.#services(process) as never) };
    this.#instances.push(instance);
    return instance;
  }

  #open(client: object, dataKey: () => Promise<string>) {
    return openStore({ aws: client, table: "skysail", dataKey, now: () => this.#scheduler.now });
  }

  #services(process: Process) {
    const scheduler = this.#scheduler;
    const vault = this.#vault.client(scheduler, process);
    const core = {
      settings: this.#settings,
      vault,
      now: () => scheduler.now,
      store: this.#open(this.table.client(scheduler, process), () => vault.read("data-key")),
      log: this.#log(process),
      operations: { meter: () => undefined },
      queue: {
        send: (deliveries: readonly Delivery[]) =>
          scheduler.call(process, {
            label: "send",
            perform: () => this.#enqueue(deliveries),
            resend: () => this.#enqueue(deliveries),
            failure: () => Object.assign(new Error("ThrottlingException"), { $metadata: {} }),
          }),
      },
    };
    const connect = (name: string, { kubeconfig }) =>
      this.#clusters.find((one) => one.name === name)?.connect(process, kubeconfig);
    return {
      ...core,
      outbound: this.#repository.connect(scheduler, process),
      cue: this.#cue,
      builtins: builtinDefinitions(this.#cue),
      fleet: new Fleet(core, connect),
      openHub,
    };
  }

  #log(process: Process) {
    const scheduler = this.#scheduler;
    const info = (message: string, line) => {
      const { fields, step, outcome, detail = "" } = line;
      this.secrecy.search("a log line", JSON.stringify([message, line]));
      if (message === "source synced") scheduler.count(message);
      if (message === "drift repaired") scheduler.count(fields.length > 0 ? "edit repaired" : "deletion repaired");
      if (step) scheduler.note(`${process.name} logs: step ${step} ${outcome} ${detail}`);
    };
    const warn = (message: string, line) => {
      const { error = line.cause ?? "" } = line;
      this.secrecy.search("a log line", JSON.stringify([message, line, error.stack, error.cause?.message]));
      scheduler.note(`${process.name} logs: ${message} ${error}`);
      if (message === "action retrying" && !process.troubled && !OVERTAKEN.test(error))
        this.#ledger.violations.push(`an action that met no fault failed: ${error}`);
    };
    // What went wrong in an earlier invocation must not be left in a cache for the next.
    const error = (message: string, line) => {
      warn(message, line);
      if (!process.troubled) this.#ledger.violations.push(`an invocation that met no fault failed: ${line.error}`);
    };
    return { info, warn, error };
  }

  #enqueue(deliveries: readonly Delivery[]): void {
    this.secrecy.search("a queue message", JSON.stringify(deliveries));
    for (const { message, delayMs = 0 } of deliveries) {
      // A re-sync of a kind that the seed does not use is left out, for speed.
      if (message.type === "resync" && message.kind !== "Application" && !this.table.holds(`${message.kind}#0`))
        continue;
      const at = this.#scheduler.now + Math.ceil(Math.min(Math.max(delayMs, 0), MAX_DELAY_MS) / 1000) * 1000;
      const fault = this.#random.chance(this.messageFaultRate) && this.#random.pick(["dropped", "doubled", "delayed"]);
      if (fault) this.#scheduler.fault(`message ${fault}`, JSON.stringify(message));
      if (fault !== "dropped" && fault !== "delayed") this.messages.push({ message, at });
      if (fault === "doubled" || fault === "delayed")
        this.messages.push({ message, at: at + this.#random.pick([0, 200, 60_000]) });
    }
  }
}
