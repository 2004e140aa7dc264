import { HEADS } from "../../../shared/delivery/state/head.ts";
import { objectsOf } from "../../../shared/delivery/state/stored-objects.ts";
import type { REACH } from "../reach.ts";
import { OWN_API } from "../users.ts";
import { PRODUCTION, STAGING } from "../wishes.ts";
import {
  APP,
  APP_PATH,
  type Hook,
  ruleOf,
  type SpecDraft,
  STORED,
  type StoredPiece,
  specOf,
  TRIGGERS_PATH,
} from "./content.ts";
import { ADMIN, type Person, SOURCE } from "./people.ts";
import type { Errand } from "./provenance.ts";
import type { Workplace } from "./workplace.ts";

const EDITED = { policy: "Policy edited", workflow: "Workflow edited", trait: "trait edited" } as const;
const PLACES = [[STAGING], ["east"], ["east"], ["east"], ["west"], PRODUCTION];

/** What people do to one Application that they share. Nobody waits for anyone else, or asks twice. */
export class Team {
  readonly #workplace: Workplace;
  readonly #secrets = new Map<string, string>();
  #events = 0;

  constructor(workplace: Workplace) {
    this.#workplace = workplace;
  }

  /** Sends a request, and counts `event` if it is accepted. */
  async ask(errand: Errand, method: string, path: string, body?: object, event?: (typeof REACH)[number]) {
    const { installation, scheduler, provenance, ledger } = this.#workplace;
    scheduler.note(`${errand.by} asks to ${errand.command}: ${path}`);
    const answer = await installation.request(method, path, body, {
      as: errand.by,
      contentType: method === "PATCH" ? "application/json-patch+json" : undefined,
      servedBy: (process) => provenance.errands.set(process, errand),
    });
    if (event && answer?.code < 300) ledger.count(event);
    if (answer?.code === 400 || answer?.code === 422)
      ledger.violations.push(`a request was refused: ${answer.body.message}`);
    return answer;
  }

  submit(by: Person, objects: object[], event?: (typeof REACH)[number]) {
    return this.ask(
      { by, command: "submit" },
      "POST",
      `${OWN_API}/submissions`,
      { objects, namespace: "default" },
      event,
    );
  }

  writeSpec(by: Person, draft = this.#draft()) {
    return this.submit(
      by,
      [specOf(this.#workplace.provenance.mark("spec", by), draft)],
      "spec submitted by a teammate",
    );
  }

  /** Whoever may push has the source's rights, and is still a cause. */
  async commitSpec(by: Person, draft = this.#draft()): Promise<void> {
    const { provenance, repository, installation, ledger } = this.#workplace;
    const mark = provenance.mark("spec", SOURCE);
    provenance.committers.set(mark, by);
    repository.commit({ [APP]: { object: specOf(mark, draft) } }, [by]);
    ledger.count("spec committed by a teammate");
    await installation.webhook();
  }

  writeStored(by: Person, piece: StoredPiece, touchesRule = this.#workplace.random.chance(0.4)) {
    return this.submit(
      by,
      [STORED[piece].write(this.#workplace.provenance.mark(piece, by), touchesRule)],
      EDITED[piece],
    );
  }

  /** Adds a property, which leaves the rest of the spec as its writers had it. */
  patchSpec(by: Person) {
    const value = this.#workplace.provenance.mark("patch", by);
    const patch = [{ op: "add", path: "/spec/components/0/properties/note", value }];
    return this.ask({ by, command: "patch" }, "PATCH", APP_PATH, patch, "spec patched by a teammate");
  }

  label(by: Person, piece: StoredPiece | "spec") {
    const patch = [{ op: "add", path: "/metadata/labels", value: { seen: by.split("@")[0] } }];
    return this.ask({ by, command: "patch" }, "PATCH", piece === "spec" ? APP_PATH : STORED[piece].path, patch);
  }

  /** Submits what is stored, whole and unchanged. */
  async takeOver(by: Person, piece: StoredPiece | "spec"): Promise<void> {
    const { installation, provenance } = this.#workplace;
    const { records, blobs } = installation.store;
    const head = await this.#head();
    const stored =
      piece === "spec"
        ? head && (await blobs.get(head.uid, head.submitted))
        : await records.get(objectsOf(STORED[piece].kind as never), `default/${STORED[piece].name}`);
    if (!stored) return;
    provenance.adopt(stored.object, by);
    await this.submit(by, [stored.object]);
  }

  restart(by: Person) {
    return this.ask({ by, command: "restart" }, "POST", `${APP_PATH}/restart`, {}, "restarted by a teammate");
  }

  terminate(by: Person) {
    return this.ask({ by, command: "terminate" }, "POST", `${APP_PATH}/terminate`, {});
  }

  async rollBack(by: Person): Promise<void> {
    const head = await this.#head();
    const target = this.#workplace.random.pick(
      head?.revisions.filter(({ number }) => number !== head.run.revision) ?? [],
    );
    if (!target) return;
    const body = { revision: target.number };
    await this.ask({ by, command: "rollback" }, "POST", `${APP_PATH}/rollback`, body, "rolled back by a teammate");
  }

  delete(by: Person, { abandon = false } = {}) {
    const path = `${APP_PATH}?abandon=${abandon}`;
    return this.ask({ by, command: "delete" }, "DELETE", path, undefined, "deletion asked by a teammate");
  }

  /** Stores the rule that some Workflows delete. */
  async writeRule(by: Person): Promise<void> {
    const answer = await this.submit(by, [ruleOf("platform")]);
    if (answer?.code === 403 && by !== ADMIN) this.#workplace.ledger.count("rule refused to a person");
  }

  async approve(by: Person): Promise<void> {
    const { installation, history, ledger } = this.#workplace;
    const listed = await installation.request("GET", `${OWN_API}/approvals`);
    for (const { url } of listed?.body.items ?? []) {
      const answer = await this.ask({ by, command: "approve" }, "POST", new URL(url).pathname, { decision: "approve" });
      const { editors = [], causes = [] } = history.present?.run.revision ?? {};
      if (answer?.code === 403 && causes.includes(by))
        ledger.count(editors.includes(by) ? "gate refused to an editor" : "gate refused to a submitter");
    }
  }

  async readSecrets(by: Person): Promise<void> {
    const { body } = await this.#workplace.installation.request("GET", `${TRIGGERS_PATH}/webhooks`, undefined, {
      as: by,
    });
    for (const { trigger, secret } of body.items) this.#secrets.set(trigger, secret);
  }

  async call(hook: Hook): Promise<void> {
    const { installation, provenance } = this.#workplace;
    const headers = { authorization: `Bearer ${this.#secrets.get(hook)}`, "idempotency-key": `${++this.#events}` };
    const event = hook === "image" ? { image: provenance.mark("image", ...provenance.senders) } : {};
    await installation.http("trigger", "POST", `/triggers/default/hooks/${hook}`, headers, JSON.stringify(event));
  }

  #head() {
    return this.#workplace.installation.store.records.get(HEADS.Application, `default/${APP}`);
  }

  #draft(): SpecDraft {
    const { pick, chance } = this.#workplace.random;
    return { clusters: pick(PLACES), addsRule: chance(0.2), autoRollback: chance(0.2) };
  }
}
