// Random valid edits of specs and of live objects. EDIT_SEEDS=1-200 plays more seeds, and EDIT_SEEDS=7 one.
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import type { ClientRequest } from "node:http";
import { beforeAll, expect, onTestFailed, onTestFinished, test } from "vitest";
import { asApplied } from "../../shared/cluster/manifest.ts";
import { formatPath, isJsonObject, type Json, jsonEqual, type Path } from "../../shared/model/json.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { seeded } from "../simulation/random.ts";
import { callApi, realApiServer } from "../support/api-server.ts";
import { application, objects } from "../support/applications.ts";
import { openKube } from "../support/kube.ts";
import { startWorld } from "../support/world.ts";
import { addByHand, editByHand, keptAlive } from "./random-edits/by-hand.ts";
import { FAMILIES, manifestOf, WIDGETS } from "./random-edits/variants.ts";

const ROUNDS = 4;
const [first = 1, last = first] = (process.env.EDIT_SEEDS ?? "1-3").split("-").map(Number);

beforeAll(async () => {
  const path = "/apis/apiextensions.k8s.io/v1/customresourcedefinitions";
  const { code, text } = await callApi(realApiServer(), "POST", path, WIDGETS.definition);
  expect(code, text).toBe(201);
});

/** The requests with which Skysail changes something in the cluster, or tries to. */
function watchWrites(): string[] {
  const writes: string[] = [];
  const note = (event: unknown) => {
    const { request } = event as { request: ClientRequest };
    const toCluster = request.protocol === "https:" && request.getHeader("user-agent") === "skysail";
    if (toCluster && request.method !== "GET" && !request.path.includes("dryRun="))
      writes.push(`${request.method} ${request.path}`);
  };
  subscribe("http.client.request.start", note);
  onTestFinished(() => void unsubscribe("http.client.request.start", note));
  return writes;
}

/** What a container's process is given, as the kubelet works it out. */
function environmentOf(env: Json | undefined): Map<unknown, string> {
  const values = new Map<unknown, string>();
  for (const { name, value = "", valueFrom } of Array.isArray(env) ? env.filter(isJsonObject) : []) {
    const expanded = String(value).replace(/\$\((\w+)\)/g, (whole, other) => values.get(other) ?? whole);
    values.set(name, valueFrom ? `from ${Object.keys(valueFrom)}` : expanded);
  }
  return values;
}

/** Where a live object lacks what is declared. It may have more, but not in a list of plain values. */
function unmet(declared: Json | undefined, live: Json | undefined, path: Path = []): string[] {
  const fault = [`${formatPath(path)} is ${JSON.stringify(live)}, not ${JSON.stringify(declared)}`];
  if (path.at(-1) === "env")
    return [...environmentOf(declared)].every(([name, value]) => environmentOf(live).get(name) === value) ? [] : fault;
  if (isJsonObject(declared)) {
    if (!isJsonObject(live)) return fault;
    return Object.keys(declared).flatMap((name) => unmet(declared[name], live[name], [...path, name]));
  }
  if (!Array.isArray(declared) || path.at(-1) === "args") return jsonEqual(declared, live) ? [] : fault;
  const left = Array.isArray(live) ? [...live] : [];
  const missing = declared.filter((item) => {
    const index = left.findIndex((other) => unmet(item, other, [...path, 0]).length === 0);
    return index < 0 || left.splice(0, index + 1).length === 0;
  });
  return Array.isArray(live) && missing.length === 0 ? [] : fault;
}

test.each(Array.from({ length: last - first + 1 }, (_item, index) => first + index))(
  "seed %i: releases succeed, re-sync restores what is declared and then rests, and others' fields stay",
  async (seed) => {
    const random = seeded(seed);
    const world = await startWorld({ real: true });
    const kube = openKube(keptAlive(), world.namespace);
    const writes = watchWrites();
    const story: string[] = [];
    onTestFailed(() => console.error(story.join("\n")));
    const subjects = FAMILIES.map((family) => {
      const { apiVersion, kind, metadata } = family.base;
      const picks = family.choices.map(({ variants }) => random.below(variants.length));
      const read = async () => (await kube.get(`${apiVersion}:${kind}`, metadata.name)) as KubeObject;
      return { family, kind, picks, read, uid: undefined as string | undefined, marks: [] as string[] };
    });

    async function expectDelivered(): Promise<void> {
      const faults: string[] = [];
      for (const subject of subjects) {
        const { family, kind, picks, marks } = subject;
        const live = await subject.read();
        subject.uid ??= live.metadata.uid;
        const lost = marks.filter((mark) => !JSON.stringify(asApplied(live)).includes(mark));
        const found = [...unmet(asApplied(manifestOf(family, picks)), live), ...lost.map((mark) => `${mark} is gone`)];
        if (live.metadata.uid !== subject.uid) found.push("it was replaced");
        faults.push(...found.map((fault) => `${kind}: ${fault}`));
      }
      expect(faults).toEqual([]);
    }

    async function release(round: number): Promise<void> {
      const manifests = subjects.map(({ family, picks }) => manifestOf(family, picks));
      story.push(...manifests.map((manifest) => `release ${manifest.kind} ${JSON.stringify(manifest)}`));
      const stamp = {
        apiVersion: "v1",
        kind: "ConfigMap",
        metadata: { name: "round" },
        data: { round: String(round) },
      };
      await world.up(application("app", { components: [objects("all", stamp, ...manifests)] }));
      const { phase, message = "" } = (await world.steps("app")).all ?? {};
      expect([phase, message]).toEqual(["succeeded", ""]);
      await expectDelivered();
    }

    async function meddle(round: number): Promise<void> {
      for (const subject of subjects) {
        for (let count = random.below(3); count > 0; count--) {
          const edit = await editByHand(random, subject.family, await subject.read());
          if (edit) story.push(edit);
        }
        // An edit by hand may itself have removed one.
        const text = JSON.stringify(asApplied(await subject.read()));
        subject.marks = subject.marks.filter((mark) => text.includes(mark));
        if (random.chance(0.5)) continue;
        subject.marks.push(`theirs-${round}`);
        story.push(await addByHand(random, subject.family, await subject.read(), `theirs-${round}`));
      }
    }

    async function expectAtRest(round: number): Promise<void> {
      // A new version makes re-sync look at each object.
      for (const { family, kind } of subjects)
        await kube.edit(`${family.base.apiVersion}:${kind}`, family.base.metadata.name, {
          metadata: { labels: { looked: String(round) } },
        });
      const before = writes.length;
      await world.resync();
      expect(writes.slice(before)).toEqual([]);
      expect((await world.status("app")).skysail.problems).toEqual([]);
    }

    try {
      await release(0);
      expect(writes.length).toBeGreaterThan(subjects.length);
      for (let round = 1; round <= ROUNDS; round++) {
        await meddle(round);
        if (random.chance(0.5)) {
          story.push("re-sync");
          await world.resync();
          await expectDelivered();
        } else {
          for (const { family, picks } of subjects) {
            for (const [index, { variants }] of family.choices.entries())
              if (random.chance(0.4)) picks[index] = random.below(variants.length);
          }
          await release(round);
        }
        await expectAtRest(round);
      }
      expect(writes.filter((line) => line.startsWith("DELETE"))).toEqual([]);
    } finally {
      // Its node port is the next seed's too.
      if (await kube.get("Service", "web")) await kube.delete("Service", "web");
    }
  },
);
