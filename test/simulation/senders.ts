import { TRIGGER_SERVICES } from "../../shared/delivery/state/trigger-record.ts";
import { valueAt } from "../../shared/model/json.ts";
import { definition } from "../support/applications.ts";
import { run, type Stage } from "./stage.ts";
import { OWN_API } from "./users.ts";

/** A stored definition, since no built-in one has an image and is as quick to render. */
const STAMP = definition(
  "Component",
  "stamp",
  `parameter: {version: string, image: string}
  output: {apiVersion: "v1", kind: "ConfigMap", metadata: name: context.name, data: parameter}`,
);

function triggerService(application: string, cluster: string) {
  const bump = { type: "bump-application-revision", properties: { name: application } };
  const watched = { apiVersion: "v1", kind: "ConfigMap", clusters: [cluster], matchingLabels: { watched: "yes" } };
  const triggers = [
    { name: "webhook", source: { type: "webhook", properties: { auth: "bearer" } }, action: bump },
    // Two minutes into the seed, and then not for a year.
    { name: "schedule", source: { type: "cron", properties: { schedule: "2 0 1 1 *" } }, action: bump },
    {
      name: "watcher",
      source: { type: "resource-watcher", properties: { ...watched, namespace: "default" } },
      action: { type: "set-image", properties: { application, component: `${application}-stamp`, from: "data.image" } },
    },
  ];
  const metadata = { name: "hooks" };
  return { apiVersion: "standard.oam.dev/v1alpha1", kind: "TriggerService", metadata, spec: { triggers } };
}

/** Those who set off the triggers of a seed's first application. Each event is to be acted on exactly once. */
export class Senders {
  readonly #stage: Stage;
  #secret: string | undefined;
  #calls = 0;
  #announcements = 0;
  /** How many of the watcher's actions had been given up when the last image was announced. */
  #givenUp = 0;

  constructor(stage: Stage) {
    this.#stage = stage;
  }

  async install(): Promise<void> {
    const { installation, cast, clusters } = this.#stage;
    const objects = [STAMP, triggerService(cast[0], clusters[0].name)];
    void installation.request("POST", `${OWN_API}/submissions`, { objects });
    await run(this.#stage, 1_000, 0);
    this.#secret = (await this.#triggers()).webhook.secret;
  }

  /** Calls the webhook until it answers, and at times once more. */
  async call(): Promise<void> {
    const { installation, scheduler, random } = this.#stage;
    const headers = { authorization: `Bearer ${this.#secret}`, "idempotency-key": `${++this.#calls}` };
    for (;;) {
      const answer = await installation.http("trigger", "POST", "/triggers/default/hooks/webhook", headers, "{}");
      if (answer?.code === 200) scheduler.count("event sent again");
      if (answer?.code < 300 && random.chance(0.7)) return;
      await scheduler.sleep(random.pick([200, 20_000]));
    }
  }

  /** Edits the object that is watched. */
  async announce(): Promise<void> {
    this.#givenUp = (await this.#triggers()).watcher.counts.failed;
    await this.#stage.clusters[0].announce(`stamp:${++this.#announcements}`);
  }

  /** What has not come right. An action may be given up, as when its application is gone, if that is on record. */
  async outstanding(): Promise<string[]> {
    if (!this.#secret) return [];
    const { runs, ledger, clusters, cast } = this.#stage;
    const triggers = await this.#triggers();
    const events = { webhook: this.#calls, schedule: 1 };
    const lost = Object.keys(events).filter((name) => runs.bumps[name] + triggers[name].counts.failed < events[name]);
    const miscounted = Object.keys(events).filter(
      (name) => triggers[name].counts.succeeded + triggers[name].counts.failed !== events[name],
    );
    for (const name of Object.keys(events))
      if (runs.bumps[name] > events[name] + runs.deletions)
        ledger.violations.push(`an event was acted on twice: ${name}`);
    const isSet = (runs.images.at(-1) ?? "stamp:0") === `stamp:${this.#announcements}`;
    if (!isSet && triggers.watcher.counts.failed === this.#givenUp) lost.push("watcher");
    const delivered = valueAt(clusters[0].objects.get(`${cast[0]}-stamp`), ["data", "image"]);
    return [
      ...lost.map((name) => `an event is never acted on: ${name}`),
      ...miscounted.map((name) => `a trigger's status does not count each event once: ${name}`),
      ...(delivered === runs.image ? [] : [`the last image is not reached: ${delivered} is not ${runs.image}`]),
      ...Object.values(triggers).flatMap(({ name, pending }) => pending.map(() => `${name} does not come to rest`)),
    ];
  }

  async #triggers() {
    const { triggers } = await this.#stage.installation.store.records.get(TRIGGER_SERVICES, "default/hooks");
    return Object.fromEntries(triggers.map((trigger) => [trigger.name, trigger]));
  }
}
