import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { WAYS_IN } from "../../shared/delivery/submit/change.ts";
import { assetPath } from "../../shared/model/assets.ts";
import { proxyCluster } from "../support/cluster-proxy.ts";
import { startWorld } from "../support/world.ts";
import { approveAs, freezeNow, guardrail, hasGuardrail, person, SIGN_OFF } from "./people.ts";
import { CARGO, WAYS, type Way } from "./ways.ts";

test("every way in has a row, and so has every file that calls the admission", () => {
  expect(Object.keys(WAYS).sort()).toEqual([...WAYS_IN].sort());
  const callsAdmission = /import \{[^}]*\b(check|submit|repeatRevision)\b[^}]*\} from "[^"]*\/(admit|repeat)\.ts"/;
  const callers = ["shared", "functions", "cli"]
    .flatMap((top) => readdirSync(assetPath(top), { recursive: true }).map((file) => `${top}/${file}`))
    .filter((file) => file.endsWith(".ts") && callsAdmission.test(readFileSync(assetPath(file), "utf8")));
  expect(callers.sort()).toEqual([...new Set(Object.values(WAYS).flatMap((way) => way.callers))].sort());
});

async function begin(
  way: Way,
  { steps = [], impersonation, role = way.role }: { steps?: object[]; impersonation?: object; role?: Way["role"] } = {},
) {
  const world = await startWorld({ settings: { retryLimit: 0, impersonation } });
  const { namespace, name } = way.target ?? { namespace: "default", name: "app" };
  await world.up(CARGO);
  const token = await person(world, way.person ?? "ann", role?.role, role?.namespaces);
  const bring = await way.prepare({ world, token, steps });
  const path = `/apis/core.oam.dev/v1beta1/namespaces/${namespace}/applications/${name}`;
  return {
    ...{ world, token, namespace, name, path },
    actor: way.actor ?? "ann",
    has: async (object: string) => !!(await world.kube().get("ConfigMap", object)),
    /** Brings a cargo in, and returns all that was said about it. */
    async attempt(image: string): Promise<string> {
      const answer = await bring(image);
      await world.settle();
      return JSON.stringify([answer, (await world.api("GET", path)).text, await world.log()]);
    },
  };
}

const GUARDS: Record<string, (way: Way, via: string) => Promise<void>> = {
  async role(way) {
    const { world, attempt } = await begin(way, { role: { role: "developer", namespaces: "default" } });
    expect(await attempt("rule")).toMatch(/has the role developer, and this needs admin/);
    expect(await hasGuardrail(world, "extra")).toBe(false);
  },

  async "namespace limit"(way) {
    const { world, namespace, attempt, has } = await begin(way);
    await world.cli(["namespace", "limit", namespace, "--target-namespaces", "elsewhere"]);
    expect(await attempt("new")).toContain("is limited to the target namespaces elsewhere");
    expect(await has("new")).toBe(false);
  },

  async impersonation(way) {
    const { world, actor, attempt, has } = await begin(way, { impersonation: {} });
    (await proxyCluster(world)).rule = ({ method, headers }, response) => {
      if (method === "GET" || headers["impersonate-user"] !== actor) return "pass";
      const status = {
        kind: "Status",
        status: "Failure",
        code: 403,
        reason: "Forbidden",
        message: `${actor} is read-only`,
      };
      response.writeHead(403, { "content-type": "application/json" }).end(JSON.stringify(status));
      return "handled";
    };
    expect(await attempt("new")).toContain(`${actor} is read-only`);
    expect(await has("new")).toBe(false);
  },

  async guardrail(way) {
    const { world, attempt, has } = await begin(way);
    await world.up(guardrail("names", 'object: metadata: name: !="new"', { kinds: ["ConfigMap"] }));
    expect(await attempt("new")).toContain("guardrail names");
    expect(await has("new")).toBe(false);
  },

  async freeze(way) {
    const { world, attempt, has } = await begin(way);
    await world.up(freezeNow(world));
    expect(await attempt("new")).toContain("is frozen by freeze");
    expect(await has("new")).toBe(false);
    await world.cli(["delete", "freezewindow/freeze", "-y"]);
    await world.settle();
    expect(await has("new")).toBe(true);
  },

  async gate(way) {
    const { world, token, attempt, has } = await begin(way, { steps: [SIGN_OFF] });
    await attempt("new");
    expect([await approveAs(world, token), await has("new")]).toEqual([403, false]);
    expect([await approveAs(world, await person(world, "eve", "approver", "")), await has("new")]).toEqual([200, true]);
  },

  async masking(way) {
    const { world, path, attempt } = await begin(way, { steps: [SIGN_OFF] });
    await attempt("secret:hunter2222");
    const token = await person(world, "viewer", "viewer", "");
    const [gate] = await world.gates();
    const revision = gate?.revision.split("-v").at(-1);
    const pages = [path, `${path}/revisions/${revision}`, gate?.url ?? "", "/apis/skysail.dev/v1alpha1/audit"];
    const answers = await Promise.all(pages.map((page) => world.api("GET", page, undefined, { token })));
    expect(answers.map(({ code }) => code)).toEqual([200, 200, 200, 200]);
    const shown = answers.map(({ text }) => text).join() + (await world.log());
    expect(shown).toContain("hidden by Skysail");
    expect(shown).not.toMatch(/hunter2222|aHVudGVyMjIyMg|c2VjcmV0Omh1bnRlcjIyMjI/);
  },

  async audit(way, via) {
    const { world, namespace, name, actor, attempt, has } = await begin(way);
    await attempt("new");
    const events = await world.json<{ action: string }[]>("audit", name, "-n", namespace);
    expect([await has("new"), events.findLast(({ action }) => action === "submit")]).toMatchObject([
      true,
      { by: actor, via, causedBy: expect.arrayContaining([way.person ?? "ann"]) },
    ]);
  },
};

describe.each(Object.entries(WAYS))("a change that comes in by %s", (via, way) => {
  test.each(Object.entries(GUARDS))("meets the %s", (_name, check) => check(way, via));
});
