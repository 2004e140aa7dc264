import { MASK } from "../../shared/model/secrets.ts";
import type { SimulatedCluster } from "./cluster.ts";
import type { Stage } from "./stage.ts";
import { deletionOf, type Leaning, specOf, versionIn, type Wish } from "./wishes.ts";

export const OWN_API = "/apis/skysail.dev/v1alpha1";
const pathOf = (name: string) => `/apis/core.oam.dev/v1beta1/namespaces/default/applications/${name}`;

/** People who use the API. Each application has one author, who does one thing at a time. */
export class Users {
  readonly #busy = new Set<string>();
  readonly #stage: Stage;

  constructor(stage: Stage) {
    this.#stage = stage;
  }

  get idle(): boolean {
    return this.#busy.size === 0;
  }

  change(name: string, leaning?: Leaning): void {
    void this.#asAuthor(name, () => this.#submit(this.#stage.draw(name, leaning)));
  }

  delete(name: string): void {
    void this.#asAuthor(name, () => this.#insist(deletionOf(name), "DELETE", pathOf(name)));
  }

  /** Decides a gate some time after seeing it, by when it may belong to a run that has been replaced. */
  async approve(afterMs: number): Promise<void> {
    const { installation, scheduler, ledger } = this.#stage;
    const listed = await installation.request("GET", `${OWN_API}/approvals`);
    await scheduler.sleep(afterMs);
    for (const { url, message } of listed?.body.items ?? []) {
      ledger.approved.add(message);
      const answer = await installation.request("POST", new URL(url).pathname, { decision: "approve" });
      if (answer) scheduler.count(answer.code < 300 ? "approval" : "approval too late");
    }
  }

  operate(name: string, operation: "restart" | "terminate"): void {
    void this.#asAuthor(name, async () => {
      const { installation, scheduler, ledger } = this.#stage;
      const answer = await installation.request("POST", `${pathOf(name)}/${operation}`, {});
      if (answer?.code >= 300) return;
      if (answer) scheduler.count(operation);
      if (operation === "terminate") ledger.spoilt.add(name);
    });
  }

  /** Goes back to an earlier revision. If that is not plainly accepted, submits its spec instead. */
  rollBack(name: string): void {
    void this.#asAuthor(name, async () => {
      const { installation, scheduler, ledger, random, want } = this.#stage;
      const listed = await installation.request("GET", `${pathOf(name)}/revisions`);
      const number = random.pick<{ revision: number }>(
        listed?.body.items?.filter(({ current }) => !current) ?? [],
      )?.revision;
      const stored = number && (await installation.request("GET", `${pathOf(name)}/revisions/${number}`));
      const wish = ledger.find(name, versionIn(stored?.body?.application));
      if (!wish) return;
      want(wish);
      const answer = await installation.request("POST", `${pathOf(name)}/rollback`, { revision: number });
      if (answer?.code < 300) scheduler.count("rollback");
      else await this.#submit(wish);
    });
  }

  /** Gives Skysail new credentials for a cluster, and revokes the old ones as soon as it has taken them. */
  rotate(cluster: SimulatedCluster): void {
    void this.#asAuthor(`cluster ${cluster.name}`, async () => {
      const { installation, scheduler } = this.#stage;
      const request = { name: cluster.name, access: cluster.issueAccess(), overwrite: true };
      if ((await installation.request("POST", `${OWN_API}/clusters`, request))?.code !== 201) return;
      cluster.revokeEarlierAccess();
      scheduler.fault("credentials replaced", cluster.name);
    });
  }

  /** Reads what a viewer may, in which no secret is to show. */
  async look(name: string): Promise<void> {
    const { installation, scheduler, ledger, random } = this.#stage;
    const revision = `${pathOf(name)}/revisions/${1 + random.below(ledger.nextVersion(name))}`;
    for (const path of [pathOf(name), revision, `${OWN_API}/audit`, `${OWN_API}/approvals`]) {
      const answer = await installation.request("GET", path, undefined, { as: "viewer" });
      if (answer?.code !== 200) continue;
      const text = JSON.stringify(answer.body);
      if (text.includes(MASK)) scheduler.count("secret masked for a viewer");
      installation.secrecy.search(`the answer to GET ${path}`, text);
    }
  }

  #submit(wish: Wish): Promise<void> {
    return this.#insist(wish, "POST", `${OWN_API}/submissions`, { objects: [specOf(wish)] });
  }

  /** Tries until there is an answer. */
  async #insist(wish: Wish, method: string, path: string, body?: object): Promise<void> {
    const { installation, scheduler, ledger, want } = this.#stage;
    want(wish);
    for (;;) {
      const answer = await installation.request(method, path, body);
      if (answer?.code < 300) return scheduler.count(wish.deletion ? "deletion" : "submission");
      if (answer?.code === 404 && wish.deletion) return;
      if (answer && answer.code !== 409)
        return void ledger.violations.push(`a request was refused: ${answer.body.message}`);
      await scheduler.sleep(this.#stage.random.pick([200, 20_000]));
    }
  }

  async #asAuthor(name: string, act: () => Promise<void>): Promise<void> {
    if (this.#busy.has(name)) return;
    this.#busy.add(name);
    await act();
    this.#busy.delete(name);
  }
}
