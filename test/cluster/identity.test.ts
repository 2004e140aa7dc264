import { createPrivateKey, createPublicKey } from "node:crypto";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import type { Options } from "../../shared/delivery/state/settings.ts";
import { valueAt } from "../../shared/model/json.ts";
import { callApi, realApiServer } from "../support/api-server.ts";
import { application, configMap, objects, policy, step } from "../support/applications.ts";
import { skysail } from "../support/cli.ts";
import { proxyCluster } from "../support/cluster-proxy.ts";
import { startGitHost } from "../support/git-host.ts";
import { scratchDir } from "../support/scratch.ts";
import { startWorld } from "../support/world.ts";

const RBAC = "rbac.authorization.k8s.io/v1";
const auth = (...argv: string[]) => skysail(["auth", ...argv], { KUBECONFIG: realApiServer().kubeconfigFile });
const holding = (name: string, data = { key: "value" }, metadata = {}) =>
  application(name, { components: [objects(name, configMap(name, data))], metadata });

async function start(impersonation: Options["impersonation"] = {}) {
  const world = await startWorld({ real: true, settings: { impersonation, retryLimit: 0 } });
  const kube = world.kube();
  const { namespace } = world;
  return {
    world,
    kube,
    developer: (name: string, ...flags: string[]) => world.createToken(name, "--role", "developer", ...flags),
    async grant(...flags: string[]) {
      expect(await auth("grant-privileges", ...flags, "--for-namespace", namespace)).toMatchObject({ code: 0 });
    },
    revokeAll: () => kube.delete(`${RBAC}:RoleBinding`, "skysail:writer:binding"),
    /** Submits as a token's subject, and returns the first step's message, or else the phase. */
    async upAs(token: string, object: { metadata: { name: string } }) {
      expect(await world.tryUp([object], token)).toMatchObject({ code: 0 });
      await world.finish();
      const { status, workflow } = await world.status(object.metadata.name);
      return status === "running" ? status : (workflow.steps[0]?.message ?? status);
    },
  };
}

describe("with impersonation", () => {
  test("a user whom RBAC denies creates nothing, whatever the annotations claim, until granted", async () => {
    const { kube, developer, grant, upAs } = await start();
    await grant("--user", "alice", "--group", "skysail:admins");
    await grant("--serviceaccount", "default", "-n", "default");
    const bob = await developer("bob");
    const annotations = {
      "app.oam.dev/username": "alice",
      "app.oam.dev/group": "system:masters,skysail:admins",
      "app.oam.dev/service-account-name": "default",
    };
    expect(await upAs(bob, holding("app", undefined, { annotations }))).toContain('User "bob" cannot');
    await grant("--user", "bob", "--readonly");
    expect(await upAs(bob, holding("app", { key: "second" }))).toContain('User "bob" cannot');
    expect(await kube.get("ConfigMap", "app")).toBeUndefined();
    await grant("--user", "bob");
    expect(await upAs(bob, holding("app", { key: "third" }))).toBe("running");
  });

  test("such a user reads nothing: by a step, a reference, a diff or the tree", async () => {
    const { world, kube, developer, grant, upAs } = await start();
    const closed = await world.addNamespace("closed");
    const hidden = configMap("hidden", { key: "marker" }, { namespace: closed });
    await auth("grant-privileges", "--user", "alice", "--for-namespace", closed);
    expect(await upAs(await developer("alice"), application("hers", { components: [objects("a", hidden)] }))).toBe(
      "running",
    );
    await grant("--user", "bob");
    const bob = await developer("bob");
    const named = { name: "hidden", namespace: closed };
    const attempts = async (round: number) => {
      const reading = application(`read-${round}`, {
        steps: [
          step(
            "read",
            "read-object",
            { apiVersion: "v1", kind: "ConfigMap", ...named },
            { outputs: [{ name: "seen", valueFrom: "output.value.data.key" }] },
          ),
          step("show", "print-message-in-status", {}, { inputs: [{ from: "seen", parameterKey: "message" }] }),
        ],
      });
      const copying = application(`copy-${round}`, {
        components: [
          { name: "copy", type: "ref-objects", properties: { objects: [{ resource: "configmap", ...named }] } },
        ],
        policies: [policy("topology", { clusters: ["local"], namespace: world.namespace })],
      });
      const draft = JSON.stringify(application("hers", { components: [objects("a", { ...hidden, data: {} })] }));
      const scope = ["-n", world.namespace];
      return {
        step: [await upAs(bob, reading), (await world.steps(`read-${round}`)).show?.message].join(),
        reference: JSON.stringify([await upAs(bob, copying), (await kube.get("ConfigMap", "hidden"))?.data]),
        diff: JSON.stringify(await skysail(["live-diff", "-f", "-", ...scope], world.env(bob), draft)),
        tree: (await world.cli(["status", "hers", "--tree", ...scope], bob)).stdout,
      };
    };
    for (const [way, seen] of Object.entries(await attempts(1))) {
      expect(seen, way).toMatch(/User \\?"bob\\?" cannot/);
      expect(seen, way).not.toMatch(/marker|present/);
    }
    await auth("grant-privileges", "--user", "bob", "--for-namespace", closed);
    for (const [way, seen] of Object.entries(await attempts(2))) expect(seen, way).toMatch(/marker|present/);
  });

  test.each(["emptying", "rolling back"])("such a user deletes nothing by %s another's Application", async (way) => {
    const { world, kube, developer, grant, upAs } = await start();
    await grant("--user", "alice");
    const alice = await developer("alice");
    await upAs(alice, application("app"));
    expect(await upAs(alice, holding("app"))).toBe("running");
    const bob = await developer("bob");
    if (way === "emptying") await upAs(bob, application("app"));
    else
      expect(await world.cli(["workflow", "rollback", "app", "-n", world.namespace], bob)).toMatchObject({ code: 0 });
    await world.pass(10_000);
    expect(await kube.get("ConfigMap", "app")).toBeDefined();
    await grant("--user", "bob");
    await world.pass(120_000);
    expect(await kube.get("ConfigMap", "app")).toBeUndefined();
  });

  test("re-sync and collection act as the last submitter", async () => {
    const { world, kube, developer, grant, revokeAll, upAs } = await start();
    await grant("--user", "alice");
    await grant("--user", "bob");
    await upAs(await developer("alice"), holding("app"));
    const bob = await developer("bob");
    await upAs(bob, holding("app", { key: "bob's" }));
    await revokeAll();
    await grant("--user", "alice");
    await kube.edit("ConfigMap", "app", { data: { key: "drifted" } });
    await world.resync();
    expect((await world.status("app")).skysail.problems.join()).toContain('User "bob" cannot');
    expect((await kube.get("ConfigMap", "app"))?.data).toEqual({ key: "drifted" });
    await grant("--user", "bob");
    await world.pass(300_000);
    await world.resync();
    expect((await kube.get("ConfigMap", "app"))?.data).toEqual({ key: "bob's" });

    await revokeAll();
    await upAs(bob, application("app"));
    expect((await world.status("app")).skysail.problems.join()).toContain('User "bob" cannot');
    expect(await kube.get("ConfigMap", "app")).toBeDefined();
  });

  test("a Git source acts under its own name, and a child as its parent's submitter", async () => {
    const { world, kube, developer, grant, upAs } = await start();
    const host = await startGitHost();
    host.commit({ "app.json": holding("pushed") });
    await world.run("source", "add", "apps", "--repo", host.url);
    await world.finish();
    expect((await world.steps("pushed")).pushed?.message).toContain('User "skysail:source:apps" cannot');
    await grant("--user", "skysail:source:apps");
    await world.run("workflow", "restart", "pushed");
    await world.finish();
    expect(await kube.get("ConfigMap", "pushed")).toBeDefined();

    await upAs(await developer("bob"), application("parent", { components: [objects("a", holding("child"))] }));
    expect((await world.steps("child")).child?.message).toContain('User "bob" cannot');
    expect(await kube.get("ConfigMap", "child")).toBeUndefined();
  });

  test.each([
    [{}, "carol", "skysail:team"],
    [{ withUser: false }, "skysail:anonymous", "skysail:team"],
    [{ withUser: false, defaultUser: "robot", groupPatterns: ["org:*"] }, "robot", "org:dev"],
  ])("under %j, the cluster sees %s in %s alone", async (settings, user, group) => {
    const { world, developer, grant, upAs } = await start(settings);
    const proxy = await proxyCluster(world);
    const seen = new Set<string>();
    proxy.rule = ({ url = "", headers }) => {
      if (url.includes("/configmaps")) seen.add(`${headers["impersonate-user"]} ${headers["impersonate-group"]}`);
      return "pass";
    };
    const carol = await developer("carol", "--groups", "skysail:team,org:dev,system:masters");
    expect(await upAs(carol, holding("app"))).toContain(`User "${user}" cannot`);
    await grant("--group", group);
    expect(await upAs(carol, holding("app", { key: "second" }))).toBe("running");
    expect([...seen]).toEqual([`${user} ${group}`]);
  });
});

describe("skysail auth", () => {
  test("a service account's kubeconfig works, and names the identity to grant to and list", async () => {
    const { world, kube } = await start();
    const { namespace } = world;
    await kube.create({ apiVersion: "v1", kind: "ServiceAccount", metadata: { name: "observer" } });
    expect((await auth("gen-kubeconfig", "--serviceaccount", "absent", "-n", namespace)).stderr).toContain("not found");
    const { stdout } = await auth("gen-kubeconfig", "--serviceaccount", "observer", "-n", namespace, "-o", "json");
    expect(stdout).not.toContain(realApiServer().token);
    const access = { ...realApiServer(), token: JSON.parse(stdout).users[0].user.token };
    const fresh = `${namespace}-fresh`;
    const maps = `/api/v1/namespaces/${fresh}/configmaps`;
    const identity = ["--kubeconfig", join(scratchDir({ config: stdout }), "config")];
    const granting = ["grant-privileges", ...identity, "--for-namespace", fresh, "--readonly"];
    expect((await auth(...granting)).stderr).toContain("pass --create-namespace");
    expect((await auth("grant-privileges", ...identity, "--for-namespace", "")).code).toBe(1);
    expect((await callApi(access, "GET", maps)).code).toBe(403);
    expect(await auth(...granting, "--create-namespace")).toMatchObject({ code: 0 });
    await expect.poll(async () => (await callApi(access, "GET", maps)).code).toBe(200);
    expect((await callApi(access, "POST", maps, configMap("a"))).code).toBe(403);

    const listed = (await auth("list-privileges", ...identity)).stdout;
    expect(listed).toContain(`ServiceAccount=${namespace}/observer\n└── [Cluster] local`);
    expect(listed).toContain(`[Namespaced] ${fresh} (RoleBinding skysail:reader:binding)`);
    expect(listed).toContain("apiGroups: *; resources: *; verbs: get, list, watch");
    expect((await auth("list-privileges", "--user", namespace)).stdout).toContain("no privileges");
  });

  test("a user's kubeconfig holds the certificate that was signed for its key", async () => {
    const api = realApiServer();
    const requests = "/apis/certificates.k8s.io/v1/certificatesigningrequests";
    const first = async () => valueAt((await callApi(api, "GET", requests)).body, ["items", 0]);
    // This server runs no signer, so the test stands in for one. The server itself checks the request's signature.
    const generating = auth("gen-kubeconfig", "--user", "alice", "--group", "org:dev", "-o", "json");
    await expect
      .poll(async () => valueAt(await first(), ["status", "conditions", 0, "type"]), { timeout: 30_000 })
      .toBe("Approved");
    const pending = await first();
    await callApi(api, "PATCH", `${requests}/${valueAt(pending, ["metadata", "name"])}/status`, {
      status: { certificate: btoa(api.ca) },
    });
    const { user } = JSON.parse((await generating).stdout).users[0];
    expect(user["client-certificate-data"]).toBe(btoa(api.ca));
    const request = Buffer.from(atob(String(valueAt(pending, ["spec", "request"]))).replace(/-----.*/g, ""), "base64");
    const publicKey = createPublicKey(createPrivateKey(atob(user["client-key-data"]))).export({
      type: "spki",
      format: "der",
    });
    for (const part of [publicKey, "alice", "org:dev"]) expect(request.includes(part)).toBe(true);
    expect(await first()).toBeUndefined();

    expect((await auth("gen-kubeconfig", "--user", "eve", "--group", "system:masters")).stderr).toContain(
      "system:masters",
    );
    expect((await auth("gen-kubeconfig", "--user", "bob", "--timeout", "1s")).stderr).toContain(
      "signed no certificate",
    );
    expect(await first()).toBeUndefined();
  });
});
