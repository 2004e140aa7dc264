import { setTimeout as sleep } from "node:timers/promises";
import type { GateView } from "../../shared/approvals/gates.ts";
import type { ApplicationPhase, ApplicationStatus } from "../../shared/delivery/inspect/view.ts";
import { jsonEqual, valueAt } from "../../shared/model/json.ts";
import { Client, isNotFound, oamPath, skysailPath } from "../client.ts";
import { describeResource, describeRunnable } from "../commands/status.ts";
import type { Local } from "../local/runtime.ts";
import type { Runnable } from "../runnable.ts";
import type { Terminal } from "../terminal.ts";

const PATIENCE_MS = 90_000;
const NAMESPACES = ["staging", "production"] as const;
const deployment = (namespace: string, name: string) => `/apis/apps/v1/namespaces/${namespace}/deployments/${name}`;
const service = (namespace: string, name: string) => `/api/v1/namespaces/${namespace}/services/${name}`;

/** The demo's actions and observations, all made over HTTP as a user's would be. */
export class DemoStage {
  /** The Application that is being watched, and the name of its Deployment and Service. */
  subject = { application: "storefront", workload: "web" };
  readonly #terminal: Terminal;
  readonly #local: Local;
  readonly #client: Client;
  #scene = 0;

  constructor(terminal: Terminal, local: Local) {
    this.#terminal = terminal;
    this.#local = local;
    this.#client = new Client(local);
  }

  begin(title: string): void {
    this.#terminal.out(`\n${++this.#scene}. ${title}`);
  }

  say(text: string): void {
    this.#terminal.out(text.replace(/^(?=.)/gm, "   "));
  }

  async addSource(repo: string): Promise<{ webhookUrl: string; secret: string }> {
    for (const name of NAMESPACES)
      await this.#kubernetes("POST", "/api/v1/namespaces", { apiVersion: "v1", kind: "Namespace", metadata: { name } });
    this.say(`$ skysail source add shop --repo ${repo} --branch main --path apps`);
    const hook = await this.#client.send<{ webhookUrl: string; secret: string }>("POST", skysailPath("sources"), {
      name: "shop",
      repo,
      path: "apps",
    });
    this.say(`Webhook URL: ${hook.webhookUrl}`);
    return hook;
  }

  async untilPhase(phase: ApplicationPhase, revision: number): Promise<void> {
    const reached = (status?: ApplicationStatus) =>
      status?.status === phase && status.latestRevision.revision === revision;
    await until(`revision ${revision} to be ${phase}`, async () => (await this.#application())?.status, reached);
    this.say(`${this.subject.application}-v${revision} is ${phase}`);
  }

  async showStatus(): Promise<void> {
    const application = await this.#application();
    if (application) this.say(`\n$ skysail status ${this.subject.application}\n${describeRunnable(application, [])}\n`);
  }

  async approve(): Promise<void> {
    const [gate] = await this.#client.list<GateView>(skysailPath("approvals"));
    if (!gate) throw new Error("no gate is waiting");
    const decided = await this.#client.send<GateView>("POST", gate.url, {
      decision: "approve",
      comment: "staging looks good",
    });
    this.say(`POST ${gate.url}\nstep ${decided.step} is ${decided.state} by ${decided.decisions[0]?.by}`);
  }

  async tamper(): Promise<void> {
    await this.#kubernetes("PATCH", `${deployment("production", this.subject.workload)}?fieldManager=kubectl-edit`, {
      spec: { replicas: 0 },
    });
    await this.#kubernetes("DELETE", service("production", this.subject.workload));
    this.say("scaled the Deployment to 0, and deleted the Service");
  }

  async showDrift(): Promise<void> {
    const drift = await until(
      "the drift to be recorded",
      async () => (await this.#application())?.status.skysail.drift ?? [],
      (events) => events.length >= 2,
    );
    for (const event of drift) {
      const change =
        event.fields.map(({ path, manager }) => `${path} was changed by ${manager}`).join(", ") || "it was deleted";
      this.say(`${event.action} ${describeResource(event)}: ${change}`);
    }
  }

  /** Prints what the sandbox holds, once that is what it should. */
  async expectCluster(expected: Record<(typeof NAMESPACES)[number], string>): Promise<void> {
    const observe = async () =>
      Object.fromEntries(
        await Promise.all(NAMESPACES.map(async (name) => [name, await this.#describeNamespace(name)] as const)),
      );
    const seen = await until(`the cluster to hold ${JSON.stringify(expected)}`, observe, (found) =>
      jsonEqual(found, expected),
    );
    for (const [namespace, content] of Object.entries(seen)) this.say(`${namespace.padEnd(10)} holds ${content}`);
  }

  async #describeNamespace(namespace: string): Promise<string> {
    const [workload, exposed] = await Promise.all([
      this.#kubernetes("GET", deployment(namespace, this.subject.workload)),
      this.#kubernetes("GET", service(namespace, this.subject.workload)),
    ]);
    const image = valueAt(workload, ["spec", "template", "spec", "containers", 0, "image"]);
    return `${workload ? `${image} ×${valueAt(workload, ["spec", "replicas"])}` : "nothing"}${exposed ? ", with a Service" : ""}`;
  }

  #application() {
    const reading = this.#client.get<Runnable & { kind: "Application" }>(
      oamPath("Application", "default", this.subject.application),
    );
    return reading.catch((error) => (isNotFound(error) ? undefined : Promise.reject(error)));
  }

  async #kubernetes(method: string, path: string, body?: object): Promise<unknown> {
    const { server, token } = this.#local.clusters.local ?? {};
    const headers = {
      authorization: `Bearer ${token}`,
      "content-type": method === "PATCH" ? "application/merge-patch+json" : "application/json",
    };
    const response = await fetch(`${server}${path}`, { method, headers, body: body && JSON.stringify(body) });
    const answer = await response.json();
    if (!response.ok && response.status !== 404) throw new Error(`${method} ${path} was answered ${response.status}`);
    return response.ok ? answer : undefined;
  }
}

async function until<T>(what: string, observe: () => Promise<T>, accept: (seen: T) => boolean): Promise<T> {
  for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(100)) {
    const seen = await observe();
    if (accept(seen)) return seen;
    if (Date.now() > deadline) throw new Error(`waited in vain for ${what}; last seen: ${JSON.stringify(seen)}`);
  }
}
