import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { deploy, policy, step } from "../support/applications.ts";
import { startGitHost } from "../support/git-host.ts";
import { connected } from "../support/git-source.ts";
import { scratchDir } from "../support/scratch.ts";
import { startWorld, type World } from "../support/world.ts";
import { archiveOf, startChartHost } from "./repositories.ts";
import { chart, dataOf, deployment, dryRun, imageOf, revisionsOf, settings, under, using } from "./shop.ts";

type Host = Awaited<ReturnType<typeof startChartHost>>;

const inRepository = (host: Host, version?: string, rest = {}) => ({
  chart: { source: "shop", repoURL: host.url, version, ...rest },
});
const inRegistry = (host: Host, version?: string, rest = {}) => ({
  chart: { source: `${host.oci}/shop`, version, ...rest },
});
const versionIn = async (world: World, cluster?: string) => (await dataOf(world, "shop", cluster))?.version;
const preview = (type: string, properties: object, files = {}) =>
  dryRun(join(scratchDir({ ...files, "app.yaml": using("shop", type, properties) }), "app.yaml"));
const login = (stringData: Record<string, string>) => ({
  apiVersion: "v1",
  kind: "Secret",
  metadata: { name: "login" },
  stringData,
});

describe.each([
  ["a chart repository", inRepository],
  ["an OCI registry", inRegistry],
])("%s", (_kind, at) => {
  test("a range is followed at re-sync, and a rollback needs no network and stays", async () => {
    const [world, host] = [await startWorld(), await startChartHost()];
    for (const version of ["1.0.0", "1.2.0+build", "1.3.0-rc.1", "2.0.0"]) await host.publish(version);
    await world.up(using("shop", "helmchart", at(host, ">=1.0.0, <2")));
    expect(await versionIn(world)).toBe("1.2.0+build");

    host.requests.length = 0;
    await world.resync();
    expect(host.requests.filter((path) => /tgz|blobs/.test(path))).toEqual([]);
    expect(await revisionsOf(world, "shop")).toBe(1);
    await host.publish("1.10.0");
    await world.resync();
    await world.finish();
    expect(await versionIn(world)).toBe("1.10.0");
    expect(await world.json("revision", "get", "shop-v2")).toMatchObject({ files: [{ version: "1.10.0" }] });

    host.isDown = true;
    await world.run("workflow", "rollback", "shop");
    await world.finish();
    host.isDown = false;
    await world.resync();
    expect(await versionIn(world)).toBe("1.2.0+build");
  });

  test("credentials come from a Secret, and are never shown", async () => {
    const [world, host] = [await startWorld(), await startChartHost("robot:swordfish")];
    await host.publish("1.0.0");
    const app = using("shop", "helmchart", at(host, "1.0.0", { auth: { secretRef: { name: "login" } } }));
    expect((await world.tryUp([using("shop", "helmchart", at(host))])).stderr).toContain("401; if it is private");
    expect((await world.tryUp([app])).stderr).toMatch(/chart\.source: the credentials are in Secret default\/login/);
    await world.kube().create(login({ username: "robot", password: "swordfish" }));
    await world.up(app);
    expect(await versionIn(world)).toBe("1.0.0");
    expect(await world.log()).not.toContain("swordfish");
    const offline = await dryRun(scratchDir({ "app.yaml": app }));
    expect([offline.code, offline.stderr]).toEqual([0, expect.stringContaining("with the Secret login")]);
  });

  test("an archive that is not the one listed, and a version that is not there, are refused", async () => {
    const host = await startChartHost();
    await host.publish("1.0.0");
    expect((await preview("helmchart", at(host, "^3"))).stderr).toContain("has no version ^3; the newest are 1.0.0");
    for (const listed of host.charts) listed.archive = await archiveOf(chart({ "extra.txt": "planted" }));
    expect((await preview("helmchart", at(host, "1.0.0"))).stderr).toContain("does not have the digest");
  });
});

test("production gets the chart that was approved, whatever the repository does meanwhile", async () => {
  const [world, host] = [await startWorld({ sandboxes: ["local", "prod", "old"] }), await startChartHost()];
  for (const version of ["0.9.0", "1.0.0"]) await host.publish(version);
  const parts = {
    policies: [
      ...["local", "prod", "old"].map((name) => policy("topology", { clusters: [name] }, name)),
      policy("override", { components: [{ name: "shop", properties: { chart: { version: "0.9.0" } } }] }),
    ],
    steps: [
      deploy("staging", "local"),
      step("gate", "suspend"),
      deploy("prod", "prod"),
      deploy("old", "old", "override"),
    ],
  };
  await world.up(using("shop", "helmchart", inRepository(host, "1.0.0"), parts));
  host.charts.length = host.requests.length = 0;
  await host.publish("1.0.0", chart({ "values.yaml": "greeting: swapped" }));
  await world.resync();
  await world.approve("shop");
  expect(await dataOf(world, "shop", "prod")).toMatchObject({ version: "1.0.0", greeting: "hello" });
  expect([await versionIn(world, "old"), host.requests]).toEqual(["0.9.0", []]);
});

test("status says why a newer version is not taken, until one is", async () => {
  const [world, host] = [await startWorld(), await startChartHost()];
  await host.publish("1.0.0");
  await world.up(using("shop", "helmchart", inRepository(host)));
  await host.publish("1.1.0", chart({ "templates/bad.yaml": "{{ nosuch }}" }, { version: "1.1.0" }));
  await world.resync();
  expect((await world.status("shop")).skysail.problems).toEqual([
    expect.stringContaining("shop-1.1.0.tgz/templates/bad.yaml:1"),
  ]);
  await host.publish("1.1.1");
  await world.resync();
  await world.finish();
  expect([await versionIn(world), (await world.status("shop")).skysail.problems]).toEqual(["1.1.1", []]);
});

test("a source tries again after a download has failed", async () => {
  const host = await startChartHost();
  await host.publish("1.0.0");
  host.isDown = true;
  const { world, source } = await connected({
    "apps/shop.yaml": using("shop", "helmchart", inRepository(host, "1.0.0")),
  });
  expect((await source()).errors).toEqual([expect.stringMatching(/^apps\/shop\.yaml:1: .*answered 503/)]);
  host.isDown = false;
  await world.finish();
  expect([(await source()).errors, await versionIn(world)]).toEqual([[], "1.0.0"]);
});

test("a download passes the address guard", async () => {
  const host = await startChartHost();
  const adapt = (services) => ({ ...services, settings: { ...services.settings, allowLoopback: false } });
  const world = await startWorld({ sandboxes: [], adapt });
  expect((await world.tryUp([using("shop", "helmchart", inRepository(host))])).stderr).toContain("refusing to connect");
  expect(host.requests).toEqual([]);
});

test("a local chart's dependencies are downloaded, at the versions of its lock", async () => {
  const host = await startChartHost();
  for (const name of ["db", "cache"])
    for (const version of ["1.0.0", "1.1.0"]) {
      const files = {
        "Chart.yaml": `apiVersion: v2\nname: ${name}\nversion: ${version}\n`,
        "templates/a.yaml": deployment(name, `${name}:${version}`),
      };
      await host.publish(version, files, name);
    }
  const listed = (db: string) => `dependencies:\n- {name: db, version: "${db}", repository: "${host.url}"}\n`;
  const rest = `${listed("^1.0.0")}- {name: cache, version: "1.x", repository: "${host.oci}"}\n`;
  const files = under("chart", chart({ "Chart.lock": listed("1.0.0") }, { rest }));
  const { find, stderr } = await preview("helmchart", { chart: { source: "./chart" } }, files);
  expect([stderr, imageOf(find("Deployment", "db")), imageOf(find("Deployment", "cache"))]).toEqual([
    "",
    "db:1.0.0",
    "cache:1.1.0",
  ]);
});

test("an archive is read from a URL or a path, and refused if it is none, too large, or climbs out", async () => {
  const host = await startChartHost();
  await host.publish("1.0.0");
  const fromUrl = await preview("helmchart", { chart: { source: `${host.url}/shop-1.0.0.tgz`, version: "2.0.0" } });
  expect(fromUrl.objects).toHaveLength(2);
  expect(fromUrl.stderr).toContain("chart.version: this has no effect");
  const fromPath = (archive: Uint8Array | string) =>
    preview("helmchart", { chart: { source: "./a.tgz" } }, { "a.tgz": archive });
  expect((await fromPath(await archiveOf(chart()))).objects).toHaveLength(2);
  expect((await fromPath("<html>")).stderr).toContain("not a .tgz archive");
  expect((await fromPath(await archiveOf({ big: " ".repeat(48 * 2 ** 20) }))).stderr).toContain("over 32 MiB");
  expect((await fromPath(await archiveOf({ "../../x": "" }))).stderr).toContain("not a plain relative path");
});

describe("another Git repository", () => {
  const manifests = (value: string) => ({ "deploy/a.yaml": settings("a", `key: ${value}`) });

  test("a branch is followed, and only a change to its files makes a revision", async () => {
    const [world, git] = [await startWorld(), await startGitHost()];
    git.commit(manifests("one"));
    await world.up(
      using("shop", "kustomize", { repoType: "git", url: git.url, git: { branch: "main" }, path: "./deploy" }),
    );
    git.commit({ "README.md": "Unrelated." });
    await world.resync();
    let fetches = 0;
    git.intercept = ({ headers, method }) => {
      if (method === "POST" && !headers["git-protocol"]) fetches += 1;
    };
    await world.resync();
    expect([await revisionsOf(world, "shop"), fetches]).toEqual([1, 0]);
    git.commit(manifests("two"));
    await world.resync();
    await world.finish();
    expect([await dataOf(world, "a"), fetches]).toEqual([{ key: "two" }, 1]);
  });

  test("a tag, a range of tags, a commit and the default branch each give their files, as does a remote base", async () => {
    const git = await startGitHost();
    const base = { "deploy/kustomization.yaml": "resources: [a.yaml]" };
    const first = git.commit({ ...manifests("one"), ...base });
    for (const [tag, value] of [
      ["v1.0.0", "two"],
      ["v1.1.0", "three"],
    ] as const) {
      git.commit(manifests(value));
      git.git("tag", "-a", tag, "-m", tag);
    }
    git.commit(manifests("four"));
    const keyAt = async (ref?: object) => {
      const { find, stderr } = await preview("kustomize", { url: git.url, git: ref, path: "deploy" });
      return stderr || find("ConfigMap")?.data;
    };
    const found = [
      await keyAt({ commit: first }),
      await keyAt({ tag: "v1.0.0" }),
      await keyAt({ semver: "1.x" }),
      await keyAt(),
    ];
    expect(found).toEqual(["one", "two", "three", "four"].map((key) => ({ key })));
    expect(await keyAt({ branch: "gone" })).toContain("has no refs/heads/gone");

    const overlay = { "k/kustomization.yaml": `resources: ["${git.url}//deploy?ref=v1.0.0"]\nnamePrefix: my-\n` };
    const { find, stderr } = await preview("kustomize", { path: "./k" }, overlay);
    expect([stderr, find("ConfigMap", "my-a")?.data]).toEqual(["", { key: "two" }]);
  });
});

describe("the fluxcd addon's helm type", () => {
  test("names the release as Flux does, and reads values from the chart's files and the cluster", async () => {
    const [world, host] = [await startWorld(), await startChartHost()];
    await host.publish("1.0.0", chart({ "values-prod.yaml": "image: shop:prod\nreplicas: 1\n" }));
    await world.kube().create(login({ word: "from-secret" }));
    const valuesFrom = [{ kind: "Secret", name: "login", valuesKey: "word", targetPath: "greeting" }];
    const properties = { repoType: "helm", url: host.url, chart: "shop", version: "*", targetNamespace: "store" };
    await world.up(using("web", "helm", { ...properties, valuesFiles: ["values-prod.yaml"], valuesFrom }));
    expect((await dataOf(world, "store-web", "local", "store"))?.greeting).toBe("from-secret");
    expect(imageOf(await world.kube().get("Deployment", "store-web", "store"))).toBe("shop:prod");
  });

  test("reads a chart from a registry or from Git, and refuses a bucket", async () => {
    const [host, git] = [await startChartHost(), await startGitHost()];
    await host.publish("1.0.0");
    git.commit({ ...under("charts/shop", chart()), "prod.yaml": "image: shop:git\nreplicas: 1\n" });
    expect((await preview("helm", { repoType: "oci", url: host.oci, chart: "shop" })).objects).toHaveLength(2);
    const fromGit = await preview("helm", {
      repoType: "git",
      url: git.url,
      chart: "./charts/shop",
      valuesFiles: ["./prod.yaml"],
      pullInterval: "1m",
    });
    expect(imageOf(fromGit.find("Deployment"))).toBe("shop:git");
    expect(fromGit.stderr).toContain("pullInterval: this has no effect");
    expect((await preview("helm", { repoType: "oss", url: "bucket", chart: "shop" })).stderr).toContain(
      "repoType: oss is not supported",
    );
  });
});
