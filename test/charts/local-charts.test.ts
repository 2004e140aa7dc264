import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { assetPath } from "../../shared/model/assets.ts";
import { valueAt } from "../../shared/model/json.ts";
import { MASK } from "../../shared/model/secrets.ts";
import { configMap, definition, deploy, policy, step } from "../support/applications.ts";
import { connected } from "../support/git-source.ts";
import { scratchDir } from "../support/scratch.ts";
import { startWorld, type World } from "../support/world.ts";
import { chart, dataOf, deployment, dryRun, imageOf, revisionsOf, settings, type Texts, under, using } from "./shop.ts";

const LOCAL = { chart: { source: "./chart" } };
const PATH = "/apis/core.oam.dev/v1beta1/namespaces/default/applications";

function project(files: Texts, properties: object = {}, parts: object = {}, name = "shop") {
  const app = using(name, "helmchart", { ...LOCAL, ...properties }, parts);
  return join(scratchDir({ ".git/HEAD": "", ...under("chart", files), "app.yaml": app }), "app.yaml");
}

async function deliver(world: World, ...given: Parameters<typeof project>) {
  await world.run("up", "-f", project(...given));
  await world.finish();
}

const secret = (line: string) => `apiVersion: v1\nkind: Secret\nmetadata:\n  name: login\nstringData:\n  ${line}\n`;
const passwordIn = async (world: World, cluster?: string) =>
  Buffer.from(
    String(valueAt(await world.kube(cluster).get("Secret", "login"), ["data", "password"])),
    "base64",
  ).toString();

test("a chart goes from a push through a gate, is repaired, and is rolled back", async () => {
  const parts = {
    policies: [
      policy("topology", { clusters: ["local"] }, "staging"),
      policy("topology", { clusters: ["prod"] }, "prod"),
      policy("override", {
        components: [{ name: "shop", properties: { valuesFiles: ["../values/all.yaml", "../values/prod.yaml"] } }],
      }),
    ],
    steps: [deploy("staging", "staging"), step("gate", "suspend"), deploy("prod", "prod", "override")],
  };
  const properties = { chart: { source: "../chart" }, valuesFiles: ["../values/all.yaml"], values: { replicas: 2 } };
  const files = {
    ...under("chart", chart({ ".helmignore": "*.md\n" })),
    "values/all.yaml": "image: shop:2\nreplicas: 9\n",
    "values/prod.yaml": "\uFEFFgreeting: welcome\r\n",
    "apps/shop.yaml": using("shop", "helmchart", properties, parts),
    "apps/other.yaml": using("other", "helmchart", { chart: { source: "../chart" } }),
  };
  const { world, push, source } = await connected(files, [], { sandboxes: ["local", "prod"] });
  await world.finish();
  expect((await source()).errors).toEqual([]);
  await world.approve("shop");
  const prod = () => world.kube("prod").get("Deployment", "shop");
  expect([imageOf(await prod()), valueAt(await prod(), ["spec", "replicas"])]).toEqual(["shop:2", 2]);
  expect([(await dataOf(world, "shop"))?.greeting, (await dataOf(world, "shop", "prod"))?.greeting]).toEqual([
    "hello",
    "welcome",
  ]);

  await push({ "values/all.yaml": "image: shop:3\n", "chart/README.md": "Ignored." });
  await world.finish();
  expect([await revisionsOf(world, "shop"), await revisionsOf(world, "other")]).toEqual([2, 1]);
  const [gate] = await world.gates();
  expect((await world.api("GET", gate?.url ?? "")).text).toMatch(
    /-\s+(- )?image: shop:2[\s\S]*\+\s+(- )?image: shop:3/,
  );
  await world.approve("shop");
  expect(imageOf(await prod())).toBe("shop:3");

  await world.kube("prod").delete("ConfigMap", "shop");
  await world.resync();
  expect((await dataOf(world, "shop", "prod"))?.greeting).toBe("welcome");

  await world.run("workflow", "rollback", "shop");
  await world.finish();
  await push({ "README.md": "Unrelated." });
  expect(imageOf(await prod())).toBe("shop:2");
});

describe("frozen files", () => {
  test("serve an edit, outlive tidying while their revision is kept, and stay out of the head", async () => {
    const world = await startWorld();
    const keepOne = { policies: [policy("garbage-collect", { applicationRevisionLimit: 1 })] };
    const bulky = () => chart({ "files/noise": randomBytes(150_000).toString("base64") });
    const largeItems = async () => (await world.rawItems()).filter(({ body }) => (body?.B?.length ?? 0) > 100_000);
    for (let round = 0; round < 4; round++) await deliver(world, bulky(), {}, keepOne);
    expect(await largeItems()).toHaveLength(4);
    await world.pass(3 * 3_600_000);
    expect((await largeItems()).map(({ pk }) => pk?.S?.split("#")[0])).toEqual(
      Array(await revisionsOf(world, "shop")).fill("Blob"),
    );
    expect(await revisionsOf(world, "shop")).toBeLessThan(4);

    const patch = [{ op: "add", path: "/spec/components/0/properties/values", value: { greeting: "edited" } }];
    const headers = { "content-type": "application/json-patch+json" };
    expect((await world.api("PATCH", `${PATH}/shop`, patch, { headers })).code).toBe(200);
    await world.finish();
    expect((await dataOf(world, "shop"))?.greeting).toBe("edited");
  });

  test("must come with a new Application, and fit one request", async () => {
    const world = await startWorld();
    const { code, text } = await world.api("POST", PATH, using("shop", "helmchart", LOCAL));
    expect([code, text]).toEqual([
      422,
      expect.stringContaining("the files of ./chart did not come with the Application"),
    ]);
    const large = project(chart({ "files/noise": randomBytes(4 * 2 ** 20).toString("base64") }));
    expect((await world.cli(["up", "-f", large])).stderr).toMatch(/one request holds 3 MiB; .* deliver them from Git/);
  });

  test("are compared with what is live by live-diff", async () => {
    const world = await startWorld();
    await deliver(world, chart());
    const { stdout } = await world.cli([
      "live-diff",
      "-f",
      project(
        chart({
          "values.yaml": "image: shop:9\nreplicas: 1\ngreeting: hello\n",
          noise: randomBytes(500_000).toString("base64"),
        }),
      ),
    ]);
    expect(stdout.split("\n").filter((line) => /^[-+] /.test(line))).toEqual([
      expect.stringContaining("shop:1"),
      expect.stringContaining("shop:9"),
    ]);
  });
});

test("random values and certificates are secret, differ by cluster and installation, and stay as they are", async () => {
  const files = chart({
    "templates/secret.yaml": `${secret("password: {{ randAlphaNum 24 }}")}  cert: {{ (genCA "shop" 365).Cert | quote }}\n`,
  });
  const parts = { policies: [policy("topology", { clusters: ["local", "prod"] })] };
  const [world, other] = [await startWorld({ sandboxes: ["local", "prod"] }), await startWorld()];
  await deliver(world, files, {}, parts);
  await deliver(other, files);
  const [password, before] = [await passwordIn(world), await world.kube().get("Secret", "login")];
  expect(new Set([password, await passwordIn(world, "prod"), await passwordIn(other)]).size).toBe(3);

  await world.pass(600_000);
  await world.resync();
  await deliver(world, files, { values: { greeting: "again" } }, parts);
  expect((await dataOf(world, "shop"))?.greeting).toBe("again");
  expect((await world.kube().get("Secret", "login"))?.data).toEqual(before?.data);
  const diff = await world.cli(["live-diff", "shop"]);
  expect(diff.stderr).toContain("no changes");
  expect(JSON.stringify(await world.status("shop")) + (await world.log())).not.toContain(password);
});

describe("the cluster", () => {
  test("answers lookups and tells its version and kinds, where a dry run has only --kube-version", async () => {
    const files = chart({
      "templates/facts.yaml": settings(
        "facts",
        "kube: {{ .Capabilities.KubeVersion.Version }}",
        'kinds: {{ list (.Capabilities.APIVersions.Has "apps/v1/Deployment") (.Capabilities.APIVersions.Has "no.example/v1") | join " " }}',
        'found: {{ dig "data" "key" "nothing" (lookup "v1" "ConfigMap" .Release.Namespace "given") }}',
      ),
    });
    expect((await dryRun(project(files), "--kube-version", "1.29")).find("ConfigMap", "facts")?.data).toMatchObject({
      kube: expect.stringMatching(/^v1\.29/),
      found: "nothing",
    });
    const world = await startWorld();
    await world.kube().create(configMap("given"));
    await deliver(world, files);
    const kube = valueAt(await world.kube().call("GET", "/version"), ["gitVersion"]);
    expect(await dataOf(world, "facts")).toEqual({ kube, kinds: "true false", found: "value" });
  });

  test("keeps a lookup within the namespace's limit", async () => {
    const world = await startWorld();
    await world.addNamespace("vault");
    await world.kube().create(configMap("hidden", { key: "classified" }, { namespace: "vault" }));
    await world.cli(["namespace", "limit", "default", "--target-namespaces", "default"]);
    await deliver(
      world,
      chart({
        "templates/spy.yaml": settings(
          "spy",
          'key: {{ dig "data" "key" "x" (lookup "v1" "ConfigMap" "vault" "hidden") }}',
        ),
      }),
    );
    expect(await dataOf(world, "spy")).toBeUndefined();
    expect(Object.values(await world.steps("shop"))[0]).toMatchObject({
      phase: "failed",
      message: expect.stringContaining("vault"),
    });
  });

  test("gives values from a Secret, which a gate's diff masks", async () => {
    const world = await startWorld();
    await world.kube().create({
      apiVersion: "v1",
      kind: "Secret",
      metadata: { name: "values" },
      stringData: { "values.yaml": "greeting: open-sesame" },
    });
    const files = chart({
      "templates/needs.yaml": settings(
        "needs",
        'a: {{ required "give it" (ternary "x" "" (ne .Values.greeting "hello")) }}',
      ),
    });
    const valuesFrom = [
      { kind: "Secret", name: "values" },
      { kind: "ConfigMap", name: "absent", optional: true },
    ];
    await deliver(world, files, { valuesFrom }, { steps: [step("gate", "suspend"), deploy("all")] });
    const { text } = await world.api("GET", (await world.gates())[0]?.url ?? "");
    expect([text.includes(MASK), text.includes("open-sesame")]).toEqual([true, false]);
    await world.approve("shop");
    expect((await dataOf(world, "shop"))?.greeting).toBe("open-sesame");
  });

  test("gets the release's namespace, and keeps it", async () => {
    const world = await startWorld();
    await deliver(world, chart(), { release: { name: "web", namespace: "store" } });
    expect((await dataOf(world, "web", "local", "store"))?.namespace).toBe("store");
    await world.delete("shop");
    expect([
      await dataOf(world, "web", "local", "store"),
      (await world.kube().get("Namespace", "store"))?.kind,
    ]).toEqual([undefined, "Namespace"]);
    await deliver(world, chart(), { release: { namespace: "absent" }, options: { createNamespace: false } });
    expect(await world.kube().get("Namespace", "absent")).toBeUndefined();
  });
});

test("two charts ship one CRD, and removing them leaves it and what is marked to keep", async () => {
  const crd = JSON.stringify({
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    metadata: { name: "widgets.example.com" },
    spec: {
      group: "example.com",
      scope: "Namespaced",
      names: { kind: "Widget", plural: "widgets" },
      versions: [{ name: "v1", served: true, storage: true, schema: { openAPIV3Schema: { type: "object" } } }],
    },
  });
  const files = chart({
    "crds/widgets.yaml": crd,
    "templates/widget.yaml": `{{ if .Capabilities.APIVersions.Has "example.com/v1/Widget" }}\napiVersion: example.com/v1\nkind: Widget\nmetadata:\n  name: {{ .Release.Name }}\n  annotations: {helm.sh/resource-policy: keep}\n{{ end }}`,
  });
  const world = await startWorld();
  for (const name of ["a", "b"]) await deliver(world, files, {}, {}, name);
  await world.resync();
  for (const name of ["a", "b"])
    expect(await world.status(name)).toMatchObject({ status: "running", skysail: { problems: [] } });
  for (const name of ["a", "b"]) await world.delete(name);
  expect([await world.exists("a"), await dataOf(world, "a")]).toEqual([false, undefined]);
  expect(await world.kube().list("example.com/v1:Widget")).toHaveLength(2);
  await deliver(world, files, {}, {}, "c");
  expect((await world.status("c")).status).toBe("running");
});

describe("health", () => {
  test("a step waits for every object, and not only the workload", async () => {
    const world = await startWorld();
    await world.run("up", "-f", project(chart({ "templates/worker.yaml": deployment("shop-worker", "never-ready") })));
    await world.pass(30_000);
    expect(Object.values(await world.steps("shop"))[0]).toMatchObject({
      phase: "running",
      message: expect.stringContaining("shop-worker"),
    });
  });

  test("a chart with an autoscaler and a disruption budget becomes healthy in the sandbox", async () => {
    const world = await startWorld();
    const files = chart({
      "templates/autoscaler.yaml":
        "apiVersion: autoscaling/v2\nkind: HorizontalPodAutoscaler\nmetadata: {name: shop}\nspec: {maxReplicas: 3, scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: shop}}",
      "templates/budget.yaml":
        "apiVersion: policy/v1\nkind: PodDisruptionBudget\nmetadata: {name: shop}\nspec: {minAvailable: 1, selector: {matchLabels: {app: shop}}}",
    });
    await world.run("up", "-f", project(files));
    await world.pass(30_000);
    expect((await world.status("shop")).status).toBe("running");
  });

  test("healthStatus adds conditions", async () => {
    const world = await startWorld();
    const wanting = (type: string) => ({ healthStatus: [{ resource: { kind: "Deployment" }, condition: { type } }] });
    await world.run("up", "-f", project(chart(), wanting("Blessed")));
    await world.pass(30_000);
    expect(Object.values(await world.steps("shop"))[0]?.message).toContain("Deployment shop is not Blessed=True");
    await deliver(world, chart(), wanting("Available"));
    expect((await world.status("shop")).status).toBe("running");
  });
});

test("a guardrail judges a chart's objects at submission", async () => {
  const world = await startWorld();
  const rule = {
    apiVersion: "skysail.dev/v1alpha1",
    kind: "Guardrail",
    metadata: { name: "small", namespace: "vela-system" },
    spec: { match: { kinds: ["Deployment"] }, cue: "object: spec: replicas: <=3" },
  };
  await world.submit(rule);
  const { code, stderr } = await world.cli(["up", "-f", project(chart(), { values: { replicas: 4 } })]);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/small.*replicas/s)]);
});

describe("a dry run", () => {
  const hook = (name: string, event: string) =>
    deployment(name, "x").replace("metadata:\n", `metadata:\n  annotations: {helm.sh/hook: ${event}}\n`);

  test("takes file:// dependencies, leaves out tests, and patches the chart's own workload", async () => {
    const rest = "dependencies: [{name: db, version: 1.0.0, repository: file://../db}]\n";
    const traits = [{ type: "scaler", properties: { replicas: 4 } }];
    const dir = scratchDir({
      ...under(
        "chart",
        chart({ "templates/test.yaml": hook("t", "test"), "templates/hook.yaml": hook("h", "pre-install") }, { rest }),
      ),
      "db/Chart.yaml": "apiVersion: v2\nname: db\nversion: 1.0.0\n",
      "db/templates/db.yaml": deployment("db", "db:1"),
      "app.yaml": using("shop", "helmchart", { ...LOCAL, options: { skipHooks: true } }, {}, { traits }),
    });
    const scaled = async () =>
      (await dryRun(dir)).objects
        .flatMap(({ kind, metadata, spec }) =>
          kind === "Deployment" ? `${metadata.name} ${valueAt(spec, ["replicas"])}` : [],
        )
        .sort();
    expect(await scaled()).toEqual(["db 1", "shop 4"]);
    const properties = { ...LOCAL, workload: "Deployment/db", options: { skipHooks: true } };
    writeFileSync(join(dir, "app.yaml"), using("shop", "helmchart", properties, {}, { traits }));
    expect(await scaled()).toEqual(["db 4", "shop 1"]);
  });

  test("puts off a chart that asks for what only a cluster has", async () => {
    const needy =
      '{{ if not (.Capabilities.APIVersions.Has "mesh.example/v1") }}\n{{ fail "install the mesh" }}\n{{ end }}';
    const { code, stderr } = await dryRun(project(chart({ "templates/mesh.yaml": needy })));
    expect([code, stderr]).toEqual([
      0,
      expect.stringContaining("only at run time: chart/templates/mesh.yaml:2: install the mesh"),
    ]);
  });

  test("leaves out a chart's tests unasked", async () => {
    const { objects } = await dryRun(project(chart({ "templates/test.yaml": hook("probe", "test-success") })));
    expect(objects.map(({ metadata }) => metadata.name)).toEqual(["shop", "shop"]);
  });

  test("warns of an option with no effect", async () => {
    const { code, stderr } = await dryRun(project(chart(), { options: { maxHistory: 3 } }));
    expect([code, stderr]).toEqual([0, expect.stringContaining("options.maxHistory: this has no effect")]);
  });

  test.each<[string, Texts, object, RegExp]>([
    [
      "a broken template",
      { "templates/bad.yaml": "a: b\n{{ nosuch }}" },
      {},
      /chart\/templates\/bad\.yaml:2: function "nosuch" not defined/,
    ],
    [
      "a missing value",
      { "templates/bad.yaml": '\n\n{{ required "give a host" .Values.host }}' },
      {},
      /chart\/templates\/bad\.yaml:3: give a host/,
    ],
    [
      "values against the schema",
      { "values.schema.json": '{"properties": {"replicas": {"maximum": 0}}}' },
      {},
      /chart\/values\.schema\.json: .*replicas/s,
    ],
    ["a missing values file", {}, { valuesFiles: ["./gone.yaml"] }, /valuesFiles\[0\]: there is no file gone\.yaml/],
    [
      "values that are no map",
      { "list.yaml": "- a" },
      { valuesFiles: ["chart/list.yaml"] },
      /chart\/list\.yaml: values must be a map/,
    ],
    [
      "a folder that is no chart",
      {},
      { chart: { source: "./chart/templates" } },
      /chart\.source: chart\/templates is not a chart/,
    ],
    ["a bare name", {}, { chart: { source: "chart" } }, /needs repoURL; a path begins with \.\//],
    ["an unknown workload", {}, { workload: "Deployment/shoe" }, /did you mean "Deployment\/shop"/],
    [
      "atomic",
      {},
      { options: { atomic: true } },
      /options\.atomic: true is not supported: use the auto-rollback policy/,
    ],
  ])("refuses %s", async (_case, files, properties, message) => {
    const { code, stderr } = await dryRun(project(chart(files), properties));
    expect(stderr).toMatch(message);
    expect(code).toBe(1);
  });
});

test("a definition renders a chart with vela/helm, and a stored one wins over the built-in type", async () => {
  const template = `import "vela/helm"
    _release: helm.#Render & {$params: {chart: parameter.chart, release: namespace: "store", values: greeting: "from \\(context.appName)"}}
    output: _release.$returns.resources[0]
    parameter: chart: source: string`;
  const world = await startWorld();
  await world.submit(definition("Component", "helmchart", template));
  await deliver(world, chart());
  expect((await dataOf(world, "shop", "local", "store"))?.greeting).toBe("from shop");
  expect(await world.kube().get("Deployment", "shop", "store")).toBeUndefined();
});

test.each([
  ["charts", { "staging/catalog": 1, "production/catalog": 2 }],
  ["overlays", { "default/reviews-staging": undefined, "default/reviews": 3 }],
])("examples/%s renders each stage with no warning", async (name, replicas) => {
  const { objects, stderr } = await dryRun(assetPath("examples", name), "--strict");
  const found = objects
    .filter(({ kind }) => kind === "Deployment")
    .map(({ metadata, spec }) => [`${metadata.namespace}/${metadata.name}`, valueAt(spec, ["replicas"])]);
  expect([stderr, Object.fromEntries(found)]).toStrictEqual(["", replicas]);
});
