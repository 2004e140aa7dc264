import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { ROUTES } from "../../functions/api.ts";
import { HEADS } from "../../shared/delivery/state/head.ts";
import { type Json, valueAt } from "../../shared/model/json.ts";
import { apiVersionOf, type OamKind, pluralOf } from "../../shared/model/kinds.ts";
import { MASK } from "../../shared/model/secrets.ts";
import { kubectlInstalled, startKubectlWorld } from "../kubectl/kubectl.ts";
import {
  application,
  configMap,
  definition,
  deploy,
  objects,
  step,
  webservice,
  workflowRun,
} from "../support/applications.ts";
import { startWorld, type World } from "../support/world.ts";

// Every secret here holds `leak`, or is one of two that are too short to be found inside text.
const leaksIn = (text: string) => [...new Set(text.match(/leak[\w-]*|bGVha[\w=]*|\b(z7q|774411)\b/g) ?? [])];

const of = (kind: OamKind, name: string, fields: object) => ({
  apiVersion: apiVersionOf(kind),
  kind,
  metadata: { name },
  ...fields,
});
const pathOf = (kind: OamKind, name = "", namespace = "default") =>
  `/apis/${apiVersionOf(kind)}/namespaces/${namespace}/${pluralOf(kind)}${name && `/${name}`}`;
const secret = (name: string, stringData: object) => ({
  apiVersion: "v1",
  kind: "Secret",
  metadata: { name },
  stringData,
});
const storage = (password: string) => ({
  type: "storage",
  properties: { secret: [{ name: "login", mountPath: "/login", stringData: { password, pin: "z7q" } }] },
});
const override = (name: string, ...components: object[]) =>
  of("Policy", name, { type: "override", properties: { components } });
const triggers = (...actions: object[]) =>
  of("TriggerService", "rotate", {
    spec: { triggers: actions.map((action) => ({ source: { type: "webhook" }, action })) },
  });
const asConfigMap = (name: string, data: object) => step(name, "export2config", { configName: name, data });

/** No name in these says that a property is secret. */
const DATABASE = definition(
  "Component",
  "database",
  `import ("encoding/base64", "encoding/json")
output: {
  apiVersion: "v1", kind: "Secret", metadata: name: context.name
  stringData: url: "postgres://\\(parameter.user):\\(parameter.word)@\\(parameter.host)/\\(parameter.area)"
  if parameter.extra != _|_ {
    stringData: file: json.Marshal({login: base64.Encode(null, json.Marshal({x: parameter.extra}))})
  }
}
outputs: map: {apiVersion: "v1", kind: "ConfigMap", metadata: name: context.name, data: area: parameter.area}
parameter: {word: string, extra?: string, user: *"app" | string, host: *"db" | string, area: *"main" | string}`,
);
const KEEP = definition(
  "WorkflowStep",
  "keep",
  `import "vela/kube"
apply: kube.#Apply & {$params: value: {apiVersion: "v1", kind: "Secret", metadata: name: "kept", stringData: k: "v1:\\(parameter.word)"}}
parameter: word: string`,
);
const database = (name: string, properties: object) => ({ name, type: "database", properties });

/** Asks every GET route of the API about each object, as a viewer, and returns the answers by path. */
async function everyAnswer(world: World, subjects: readonly { kind: string; metadata: { name: string } }[]) {
  const token = await world.createToken("viewer", "--role", "viewer");
  const paths = new Set<string>();
  for (const { kind, metadata } of subjects) {
    const values: Record<string, string> = { ...metadata, kind, namespace: "default", version: "v1", number: "1" };
    for (const { method, path } of ROUTES) {
      const isOfAnotherKind = /^\/apis\/[^/]+\/:version\//.test(path) && !path.includes(pluralOf(kind as OamKind));
      const filled = path.replace(/:(\w+)/g, (_all, part) => values[part] ?? "v1");
      if (method === "GET" && !isOfAnotherKind) paths.add(filled);
    }
  }
  const answers: Record<string, string> = {};
  for (const path of paths) {
    const query = path.endsWith("/diff") && path.includes("/console/") ? "from=1&to=2" : "namespace=default";
    answers[path] = (await world.api("GET", `${path}?${query}`, undefined, { token })).text;
  }
  for (const kind of new Set(subjects.map(({ kind }) => kind as OamKind))) {
    const headers = { accept: "application/json;as=Table" };
    const table = await world.api("GET", `${pathOf(kind)}?includeObject=Object`, undefined, { token, headers });
    answers[`table of ${kind}`] = table.text;
  }
  for (const { url } of await world.gates()) {
    for (const accept of ["text/html", "application/json"])
      answers[`gate as ${accept}`] = (await world.api("GET", url, undefined, { token: "", headers: { accept } })).text;
  }
  return answers;
}

const leaksAmong = (answers: Record<string, string>) =>
  Object.entries(answers).flatMap(([place, text]) => leaksIn(text).map((leak) => `${place}: ${leak}`));

describe("objects that no Application uses", () => {
  const target = { apiVersion: "v1", kind: "Secret", name: "login" };
  const patch = (type: string, data: object) => ({
    type: "patch-resource",
    properties: { resource: target, patch: { type, data } },
  });
  const action = of("Definition", "trigger-action-rotate", {
    spec: {
      type: "trigger-action",
      templates: {
        "main.cue": `import "vela/kube"
change: kube.#Patch & {$params: {
  resource: {apiVersion: "v1", kind: "Secret", metadata: name: "login"}
  patch: {type: "merge", data: stringData: k: parameter.word}
}}
parameter: word: string`,
      },
    },
  });
  const mail = {
    from: { address: "a@example.com", host: "mail.example.com", password: { value: "leak-mail" } },
    to: ["b@example.com"],
    content: { subject: "ordinary subject", body: "text" },
  };
  const stored = [
    DATABASE,
    KEEP,
    action,
    definition(
      "Trait",
      "fixed",
      `outputs: s: {apiVersion: "v1", kind: "Secret", metadata: name: "s"
  stringData: {password: "leak-literal", other: parameter.other}
  data: key: "${btoa("leak-data")}"
}
parameter: {other: *"leak-default" | string, mode: *"ordinary-mode" | string}`,
    ),
    of("Workflow", "flow", {
      metadata: { name: "flow", labels: { copy: "leak-object" }, annotations: { note: "it is leak-object" } },
      steps: [
        step("object", "apply-object", { value: secret("s", { key: "leak-object" }) }),
        step("export", "export2secret", { secretName: "ordinary-name", data: { key: "leak-export", pin: "z7q" } }),
        step("registry", "export2secret", {
          ...{ secretName: "pull", kind: "docker-registry", data: {} },
          dockerRegistry: { username: "ordinary-robot", password: "leak-registry", server: "ordinary.example.com" },
        }),
        step("data", "export-data", { kind: "Secret", data: { key: "leak-data", number: 774411 } }),
        step("tell", "notification", {
          slack: { url: { value: "https://chat.example.com/leak-hook" }, message: { text: "ordinary text" } },
          email: mail,
        }),
        step("hook", "webhook", { url: { value: "https://example.com/leak-webhook" } }),
        step("call", "request", {
          url: "https://me:leak-userinfo@ordinary.example.com/?access_token=leak-query",
          header: { Authorization: "Bearer leak-header", Accept: "ordinary/type" },
        }),
        step("list", "request", { url: "https://ordinary.example.com/?sortkey=ordinary-field" }),
        step("commit", "commit-manifests", { repo: "https://example.com/r", path: "a", token: { value: "leak-git" } }),
        { name: "group", type: "step-group", subSteps: [step("own", "keep", { word: "leak-own-step" })] },
        step("child", "apply-app", {
          data: application("child", { components: [database("db", { word: "leak-child" })] }),
        }),
        asConfigMap("settings", { password: "ordinary-setting" }),
      ],
    }),
    override(
      "patches",
      { name: "web", traits: [storage("leak-storage")] },
      { name: "raw", properties: { objects: [secret("s", { key: "leak-objects" })] } },
      { name: "db", type: "database", properties: { word: "leak-own-type", host: "ordinary-host" } },
      { name: "api", properties: { env: [{ name: "PASSWORD", value: "ordinary-env" }] } },
    ),
    triggers(
      patch("merge", { stringData: { key: "leak-merge" }, data: { other: btoa("leak-encoded") } }),
      patch("json", [{ op: "replace", path: "/data/key", value: btoa("leak-operation") }]),
      { type: "rotate", properties: { word: "leak-own-action" } },
    ),
    of("Component", "old", { spec: { workload: secret("old", { key: "leak-component" }) } }),
  ];

  test("show no secret by any route, and show the rest", async () => {
    const world = await startWorld();
    await world.submit(...stored);
    const answers = await everyAnswer(world, stored);
    answers.watch = (await world.api("GET", `${pathOf("Workflow")}?watch=1&timeoutSeconds=1`)).text;
    expect(leaksAmong(answers)).toEqual([]);
    expect(answers.watch).toContain(MASK);
    expect(answers[`${pathOf("TraitDefinition", "fixed").replace("v1beta1", "v1")}/revisions/v1`]).toContain(MASK);
    expect(answers["/apis/skysail.dev/v1alpha1/console/definitions/TraitDefinition/fixed"]).toContain("ordinary-mode");
    const ordinary = (text: string) => new Set(text.match(/ordinary[\w ./-]*/g));
    expect(ordinary(Object.values(answers).join())).toEqual(ordinary(JSON.stringify(stored)));
  });

  test("show none in the answer to a dry run", async () => {
    const world = await startWorld();
    await world.submit(DATABASE, KEEP, action);
    const own = application("own", { components: [database("db", { word: "leak-own" })] });
    for (const object of [...stored.slice(3), own]) {
      const { code, text } = await world.api("POST", `${pathOf(object.kind as OamKind)}?dryRun=All`, object);
      expect([code, ...leaksIn(text)], text).toEqual([201]);
    }
  });
});

test("a child's secrets do not show through its parent, at any depth or in any revision", async () => {
  const world = await startWorld();
  const parent = (version: string) => {
    const grandchild = application("grandchild", {
      components: [database("db", { word: `leak-word-${version}`, extra: `leak-"extra"-${version}` })],
    });
    const child = application("child", {
      components: [
        webservice("web", { image: `ordinary:${version}` }, { traits: [storage(`leak-storage-${version}`)] }),
        objects("inner", grandchild),
      ],
    });
    return application("parent", {
      components: [objects("apps", child)],
      steps: [step("ask", "suspend"), step("apply", "apply-component", { component: "apps" })],
    });
  };
  await world.up(DATABASE, parent("1"));
  await world.approve("parent");
  await world.up(parent("2"));
  const answers = await everyAnswer(world, [parent("2"), application("child")]);
  answers.revisions = (await world.api("GET", `${pathOf("Application", "parent")}/diff?from=1&to=2`)).text;
  expect(leaksAmong(answers)).toEqual([]);
  const live = `${pathOf("Application", "parent").replace("v1beta1", "v1")}/diff`;
  for (const place of ["gate as text/html", "gate as application/json", "revisions", live])
    expect(answers[place], place).toMatch(/ordinary:1[\s\S]*ordinary:2/);
  expect((await world.kube().get("Secret", "login"))?.data).toMatchObject({ password: btoa("leak-storage-1") });
});

test("what is folded into a Secret is masked, and the settings beside it are not", async () => {
  const world = await startWorld();
  const settings = { user: "orders-user", host: "db.example.com", area: "orders-area" };
  const login = { username: "robot-user", password: 'leak-"registry"', server: "registry.example.com" };
  const run = workflowRun(
    "run",
    [
      step("pull", "export2secret", { secretName: "pull", kind: "docker-registry", data: {}, dockerRegistry: login }),
      step("own", "keep", { word: "leak-step" }),
      step("say", "print-message-in-status", { message: "kept leak-step" }),
    ],
    { context: { apiToken: "leak-context" } },
  );
  const shop = application("shop", {
    components: [database("db", { ...settings, word: "leak-word", extra: "leak-x" })],
  });
  await world.up(DATABASE, KEEP, shop, run);
  expect(leaksAmong(await everyAnswer(world, [shop, run]))).toEqual([]);
  const read = async (kind: OamKind, name: string) => (await world.api("GET", pathOf(kind, name))).body;
  expect(valueAt(await read("Application", "shop"), ["spec", "components", 0, "properties"])).toEqual({
    ...settings,
    word: MASK,
    extra: MASK,
  });
  expect(valueAt(await read("WorkflowRun", "run"), ["spec", "workflowSpec", "steps", 0, "properties"])).toMatchObject({
    dockerRegistry: { ...login, password: MASK },
  });
  expect((await world.steps("run")).say?.message).toBe(`kept ${MASK}`);
});

test("a Policy's value that an Application makes a Secret of is masked, and so is its successor", async () => {
  const world = await startWorld();
  const production = (word: string) =>
    override("production", { name: "db", properties: { word, area: "europe-west" } });
  const shop = application("shop", {
    components: [database("db", { word: "other" })],
    steps: [deploy("go", "production")],
  });
  await world.submit(DATABASE, production("leak-first"), shop);
  for (const word of ["leak-first", "leak-second"]) {
    if (word === "leak-second") await world.submit(production(word));
    const { body } = await world.api("GET", pathOf("Policy", "production"));
    expect(valueAt(body, ["properties", "components", 0, "properties"])).toEqual({ word: MASK, area: "europe-west" });
  }
});

test("a value that only a run sees go into a Secret is masked from then on", async () => {
  const world = await startWorld();
  await world.kube().create(configMap("first"));
  const template = `import "vela/kube"
read: kube.#Read & {$params: value: {apiVersion: "v1", kind: "ConfigMap", metadata: name: "first"}} @step(1)
apply: kube.#Apply & {$params: value: {apiVersion: "v1", kind: "Secret", metadata: name: "s", stringData: k: parameter.word}} @step(2)
parameter: word: string`;
  await world.up(
    definition("WorkflowStep", "late", template),
    workflowRun("run", [step("a", "late", { word: "leak-late" })]),
  );
  expect(await world.phases("run")).toEqual({ a: "succeeded" });
  expect(leaksIn((await world.api("GET", pathOf("WorkflowRun", "run"))).text)).toEqual([]);
});

test("an Application and a gate that were stored with no secrets recorded are masked by their form", async () => {
  const world = await startWorld();
  const login = { username: "robot", password: "leak-registry" };
  const child = application("child", { components: [webservice("web", {}, { traits: [storage("leak-storage")] })] });
  const parent = application("parent", {
    components: [objects("apps", child)],
    steps: [
      step("ask", "suspend"),
      step("pull", "export2secret", { secretName: "pull", kind: "docker-registry", data: {}, dockerRegistry: login }),
    ],
  });
  await world.up(parent);
  const { records, blobs } = world.services.store;
  const head = await records.get(HEADS.Application, "default/parent");
  if (!head?.revisions[0] || !head.run.gates[0]) throw new Error("the run does not wait");
  const { object } = await blobs.get(head.uid, head.submitted);
  head.submitted = head.revisions[0].submitted = await blobs.put(head.uid, { object, secrets: [] });
  head.run.gates[0].release = { inline: { summary: "1 added", diff: "+  password: leak-storage", notes: [] } };
  await records.update(HEADS.Application, "default/parent", () => ({ ...head, secrets: undefined }));
  const answers = await everyAnswer(world, [parent]);
  expect(leaksAmong(answers)).toEqual([]);
  expect(answers["gate as application/json"]).toContain(`password: ${MASK}`);
});

test("a definition that renders Applications of its own type without end is searched only so far", async () => {
  const world = await startWorld();
  const template = `output: {
  apiVersion: "core.oam.dev/v1beta1", kind: "Application", metadata: name: "n\\(parameter.n)"
  spec: components: [{name: "next", type: "endless", properties: n: parameter.n + 1}]
}
parameter: n: int`;
  const first = application("first", { components: [{ name: "next", type: "endless", properties: { n: 1 } }] });
  expect((await world.tryUp([definition("Component", "endless", template), first])).code).toBe(0);
});

test("a secret that is an ordinary word leaves names and phases as they are", async () => {
  const world = await startWorld();
  const words = { a: "running", b: "default", c: "Application", d: "orders" };
  await world.up(application("orders", { components: [objects("s", secret("s", words))] }));
  expect((await world.api("GET", pathOf("Application", "orders"))).body).toMatchObject({
    kind: "Application",
    metadata: { name: "orders", namespace: "default" },
    status: { status: "running", services: [{ namespace: "default" }] },
  });
});

test("a refusal does not quote a secret", async () => {
  const world = await startWorld();
  const template = 'output: {}\nerrs: ["\\(parameter.word) is too weak"]\nparameter: word: string';
  const db = { ...database("db", { word: "leak-refused" }), traits: [storage("leak-refused")] };
  const { code, stderr } = await world.tryUp([
    definition("Component", "database", template),
    application("shop", { components: [db] }),
  ]);
  expect([code, ...leaksIn(stderr)]).toEqual([1]);
  expect(stderr).toContain(`${MASK} is too weak`);
});

describe("an object that was read back", () => {
  const exported = (name: string) => step(name, "export2secret", { secretName: name, data: { key: `leak-${name}` } });
  const flow = of("Workflow", "flow", {
    steps: [exported("one"), exported("two"), asConfigMap("c", { size: "small" })],
  });
  const delivered = async (world: World) => {
    await world.up(workflowRun("run", [], { workflowRef: "flow" }));
    const read = async (kind: string, name: string) => (await world.kube().get(kind, name))?.data;
    return [await read("Secret", "one"), await read("Secret", "two"), await read("ConfigMap", "c")];
  };
  const secrets = [{ key: btoa("leak-one") }, { key: btoa("leak-two") }];

  test("is refused, unless an edit has left each mask with its item", async () => {
    const world = await startWorld();
    await world.submit(flow);
    const path = pathOf("Workflow", "flow");
    const { body } = await world.api("GET", path);
    const steps = valueAt(body, ["steps"]) as Record<string, Json>[];
    const edit = async (changed: object[], manager = "kubectl-edit") =>
      (await world.api("PATCH", `${path}?fieldManager=${manager}`, { steps: changed })).code;
    expect((await world.api("PUT", path, body)).code).toBe(422);
    expect(await edit(steps, "kubectl-client-side-apply")).toBe(422);
    expect(await edit([...steps, { ...steps[0], name: "copy" }])).toBe(422);
    expect(await edit(steps.toReversed())).toBe(200);
    expect(await delivered(world)).toEqual([...secrets, { size: "small" }]);
  });

  test("is refused if items that have no names may have changed places", async () => {
    const world = await startWorld();
    await world.submit(
      of("Workflow", "flow", { steps: ["one", "two"].map((name) => ({ ...exported(name), name: undefined })) }),
    );
    const path = pathOf("Workflow", "flow");
    const steps = valueAt((await world.api("GET", path)).body, ["steps"]) as Json[];
    expect((await world.api("PATCH", `${path}?fieldManager=kubectl-edit`, { steps: steps.toReversed() })).code).toBe(
      422,
    );
  });

  test.runIf(kubectlInstalled)("can be applied, patched and edited with kubectl", async () => {
    const { world, kubectl, attempt } = await startKubectlWorld();
    await kubectl("apply -f -", flow);
    await kubectl("apply -f -", flow);
    await kubectl('patch workflow flow --type merge -p {"metadata":{"labels":{"a":"b"}}}');
    const editor = join(world.dir, "editor");
    await writeFile(editor, '#!/bin/sh\nsed s/small/large/ "$1" > "$1.new" && mv "$1.new" "$1"\n', { mode: 0o700 });
    expect((await attempt("edit workflow flow", [], { KUBE_EDITOR: editor })).stdout).toMatch(/ edited$/);
    expect(leaksIn(await kubectl("get workflow flow -o yaml"))).toEqual([]);
    expect(await delivered(world)).toEqual([...secrets, { size: "large" }]);
  });
});
