import { execFile } from "node:child_process";
import { createPrivateKey, X509Certificate } from "node:crypto";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { afterAll, describe, expect, it, onTestFinished } from "vitest";
import { createEngines } from "../../shared/charts/create-engines.ts";
import type { HelmRequest, KustomizeRequest } from "../../shared/charts/engines.ts";
import { assetPath } from "../../shared/model/assets.ts";
import { type JsonObject, valueAt } from "../../shared/model/json.ts";
import { InvalidInputError } from "../../shared/model/problem.ts";
import { scratchDir } from "../support/scratch.ts";

type Texts = Record<string, string | Buffer>;

const SECRET = "hunter2-hunter2";
const TIME = Date.UTC(2030, 0, 2, 3, 4, 5);

const engines = createEngines({ timeLimitMs: 110_000 });
afterAll(() => engines.close());

const filesOf = (texts: Texts) => new Map(Object.entries(texts).map(([path, text]) => [path, Buffer.from(text)]));
const chartYaml = (name: string, more = "") => `apiVersion: v2\nname: ${name}\nversion: 1.0.0\n${more}`;
const configMap = (name: string, data = "{}") =>
  `apiVersion: v1\nkind: ConfigMap\nmetadata:\n  name: ${name}\ndata: ${data}\n`;
const nameOf = (object: JsonObject) => valueAt(object, ["metadata", "name"]);

function helmRequest(texts: Texts, more: Partial<HelmRequest> = {}): HelmRequest {
  const release = { name: "web", namespace: "prod", revision: 1, isUpgrade: false };
  const files = filesOf({ "Chart.yaml": chartYaml("shop"), ...texts });
  return { files, values: [], release, seed: "one", time: TIME, ...more };
}

const helm = (texts: Texts, more?: Partial<HelmRequest>) => engines.helm(helmRequest(texts, more));

/** The value of a template's expression. */
async function evaluated(expression: string, more?: Partial<HelmRequest>, texts?: Texts) {
  const { objects } = await helm(
    { "templates/a.yaml": configMap("a", `{{ ${expression} | toJson }}`), ...texts },
    more,
  );
  return objects[0]?.object.data;
}

async function refusal(work: Promise<unknown>): Promise<string> {
  const error = await work.catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(InvalidInputError);
  return (error as Error).message;
}

function archive(texts: Record<string, string>): Buffer {
  const entries = Object.entries(texts).flatMap(([path, text]) => {
    const header = Buffer.alloc(512);
    header.write(path);
    header.write(text.length.toString(8).padStart(11, "0"), 124);
    header.write("        0", 148);
    header.write(
      `${header
        .reduce((sum, byte) => sum + byte, 0)
        .toString(8)
        .padStart(6, "0")}\0`,
      148,
    );
    return [header, Buffer.from(text), Buffer.alloc(-text.length & 511)];
  });
  return gzipSync(Buffer.concat([...entries, Buffer.alloc(1024)]));
}

describe("Helm", () => {
  it("gives objects in the order of installing, with hooks last, and CRDs and notes apart", async () => {
    const result = await helm({
      "templates/a.yaml": `# only a comment\n---\napiVersion: apps/v1\nkind: Deployment\nmetadata: {name: {{ .Release.Name }}}`,
      "templates/b.yaml": `apiVersion: v1\nkind: Secret\nmetadata: {name: hook, annotations: {helm.sh/hook: pre-install}}`,
      "templates/c.yaml": configMap("config", "{big: 9007199254740993, flag: yes}"),
      "templates/list.yaml": "apiVersion: v1\nkind: List\nitems: [{apiVersion: v1, kind: Pod, metadata: {name: item}}]",
      "templates/NOTES.txt": "In {{ .Release.Namespace }}",
      "crds/two.yaml": "kind: CustomResourceDefinition\n---\nkind: CustomResourceDefinition\nspec: '{{ as is }}'",
    });
    expect(result.objects.map(({ file, object }) => [file, nameOf(object)])).toEqual([
      ["shop/templates/c.yaml", "config"],
      ["shop/templates/a.yaml", "web"],
      ["shop/templates/list.yaml", "item"],
      ["shop/templates/b.yaml", "hook"],
    ]);
    expect(result.objects[0]?.object.data).toEqual({ big: 9007199254740993n, flag: true });
    expect(result.crds.map(({ object }) => object.spec)).toEqual([undefined, "{{ as is }}"]);
    expect(result).toMatchObject({ chart: { name: "shop", version: "1.0.0" }, notes: "In prod", unanswered: [] });
  });

  it("keeps the line break of a block that ends a template", async () => {
    const { objects } = await helm({ "templates/a.yaml": configMap("a", "\n  text: |\n    last").trimEnd() });
    expect(objects[0]?.object.data).toEqual({ text: "last\n" });
  });

  it("merges values in order, lets null delete one, and takes them as data", async () => {
    const values = [{ a: { x: 2, gone: null } }, { a: { x: 3 }, text: '{{ fail "ran" }}' }];
    expect(await evaluated(".Values", { values }, { "values.yaml": "a: {x: 1, kept: 1, gone: 1}" })).toEqual({
      a: { x: 3, kept: 1 },
      text: '{{ fail "ran" }}',
    });
  });

  it("follows conditions, tags, aliases, imports and globals into folders, archives and libraries", async () => {
    const dependencies = `dependencies:
      - {name: db, version: 1.x, alias: main, import-values: [shared]}
      - {name: db, version: 1.x, alias: spare, condition: spare.enabled}
      - {name: cache, version: 1.x, tags: [fast]}
      - {name: names, version: 1.x}`;
    const chart = {
      "Chart.yaml": chartYaml("shop", dependencies),
      "values.yaml": "global: {team: blue}\nspare: {enabled: false}\ntags: {fast: false}",
      "templates/a.yaml": configMap('{{ include "names.full" . }}-{{ .Values.port }}'),
      "charts/db-1.0.0.tgz": archive({
        "db/Chart.yaml": chartYaml("db"),
        "db/values.yaml": "exports: {shared: {port: 5432}}",
        "db/templates/a.yaml": configMap("{{ .Chart.Name }}-{{ .Values.global.team }}"),
      }),
      "charts/cache/Chart.yaml": chartYaml("cache"),
      "charts/cache/crds/a.yaml": "kind: CustomResourceDefinition",
      "charts/names/Chart.yaml": chartYaml("names", "type: library"),
      "charts/names/templates/_names.tpl": '{{ define "names.full" }}{{ .Release.Name }}{{ end }}',
    };
    const usual = await helm(chart);
    expect(usual.objects.map(({ object }) => nameOf(object))).toEqual(["main-blue", "web-5432"]);
    expect(usual.crds).toEqual([]);
    const all = await helm(chart, { values: [{ spare: { enabled: true }, tags: { fast: true } }] });
    expect(all.objects.map(({ object }) => nameOf(object))).toEqual(["main-blue", "spare-blue", "web-5432"]);
    expect(all.crds.map(({ file }) => file)).toEqual(["shop/charts/cache/crds/a.yaml"]);
  });

  it("applies .helmignore, except to a packaged chart", async () => {
    const texts = { ".helmignore": "drafts/\n*.bak", "f/a.txt": "", "f/b.bak": "", "f/drafts/c.txt": "" };
    const listed = async (packaged: boolean) =>
      Object.keys((await evaluated('.Files.Glob "f/**"', { packaged }, texts)) ?? {});
    expect(await listed(false)).toEqual(["f/a.txt"]);
    expect(await listed(true)).toEqual(["f/a.txt", "f/b.bak", "f/drafts/c.txt"]);
  });

  it("shows templates the release and the cluster's capabilities", async () => {
    const expression = `list .Release.Revision .Release.IsInstall .Capabilities.KubeVersion.Version
      (.Capabilities.APIVersions.Has "apps/v1") (.Capabilities.APIVersions.Has "x.io/v1/Thing")`;
    expect(await evaluated(expression)).toEqual([1, true, "v1.37.0", true, false]);
    expect(
      await evaluated(expression, {
        release: { name: "web", namespace: "prod", revision: 7, isUpgrade: true },
        capabilities: { kubeVersion: "v1.33.2-eks-1", apiVersions: ["x.io/v1/Thing"] },
      }),
    ).toEqual([7, false, "v1.33.2-eks-1", false, true]);
  });

  it("asks for lookups, even when the chart fails without them", async () => {
    const chart = {
      "templates/a.yaml": configMap("a", '{{ required "no secret" (lookup "v1" "Secret" "prod" "db").data | toJson }}'),
    };
    const lookup = { apiVersion: "v1", kind: "Secret", namespace: "prod", name: "db" };
    expect(await helm(chart, { lookups: [] })).toMatchObject({ objects: [], unanswered: [lookup] });
    const answered = await helm(chart, { lookups: [{ ...lookup, result: { data: { n: 10_000_000 } } }] });
    expect(answered).toMatchObject({ objects: [{ object: { data: { n: 10_000_000 } } }], unanswered: [] });
    expect(await refusal(helm(chart, { lookups: [{ ...lookup, result: {} }] }))).toContain("no secret");
    expect(await refusal(helm(chart))).toContain("no secret");
  });

  it("repeats random values and the time for one seed, in any instance", async () => {
    const expression = `list (randAlphaNum 20) uuidv4 (randInt 0 1000000000) (shuffle "abcdefghijklmnop") (randBytes 9)
      (genPrivateKey "ecdsa") (encryptAES "k" "text") (keys .Values) (values .Values) (toString now)`;
    const values = [Object.fromEntries([..."abcdefghijkl"].map((key) => [key, key]))];
    const first = (await evaluated(expression, { values })) as unknown[];
    const other = (await evaluated(expression, { values, seed: "two" })) as unknown[];
    expect(await evaluated(expression, { values })).toEqual(first);
    await engines.close();
    expect(await evaluated(expression, { values })).toEqual(first);
    for (const [index, value] of first.slice(0, 7).entries()) expect(other[index]).not.toEqual(value);
    expect(first.at(-1)).toBe("2030-01-02 03:04:05 +0000 UTC");
  });

  it("repeats a generated certificate, which is valid from the given time", async () => {
    const expression = '$ca := genCA "ca" 30 }}{{ list $ca (genSignedCert "shop" nil (list "shop.example") 30 $ca)';
    type Pair = { Cert: string; Key: string };
    const [authority, signed] = (await evaluated(expression)) as [Pair, Pair];
    expect(await evaluated(expression)).toEqual([authority, signed]);
    expect(signed.Key).not.toBe(authority.Key);
    const certificate = new X509Certificate(signed.Cert);
    expect(certificate.verify(new X509Certificate(authority.Cert).publicKey)).toBe(true);
    expect(certificate.checkPrivateKey(createPrivateKey(signed.Key))).toBe(true);
    expect(certificate.publicKey.asymmetricKeyDetails?.modulusLength).toBe(2048);
    expect(Date.parse(certificate.validFrom)).toBe(TIME);
  });

  it.each<[string, Texts, string | RegExp]>([
    ["bad syntax", { "templates/a.yaml": "\n{{ nope }}" }, 'shop/templates/a.yaml:2: function "nope" not defined'],
    ["fail", { "templates/a.yaml": '\n\n{{ fail "set a host" }}' }, "shop/templates/a.yaml:3: set a host"],
    [
      "a nil pointer in a helper",
      { "templates/a.yaml": '{{ include "x" . }}', "templates/_x.tpl": '{{ define "x" }}\n{{ .Values.a.b }}{{ end }}' },
      /^shop\/templates\/_x.tpl:2: at <.Values.a.b>: nil pointer.* \(included from shop\/templates\/a.yaml:1\)$/,
    ],
    [
      "an endless include",
      { "templates/a.yaml": '{{ define "x" }}{{ include "x" . }}{{ end }}{{ include "x" . }}' },
      /^shop\/templates\/a.yaml:1: .{0,200}nested reference name: x.{0,100}$/,
    ],
    ["bad output", { "templates/a.yaml": "a: 1\n b: 2" }, /^shop\/templates\/a.yaml: not a valid manifest at line 2 /],
    ["bad values", { "values.yaml": "a: 1\n b: 2" }, /^values.yaml:2: mapping values/],
    ["a bad subchart", { "charts/db/Chart.yaml": "name: db" }, /^charts\/db\/Chart.yaml: .*version is required/],
    ["a library", { "Chart.yaml": chartYaml("shop", "type: library") }, /^Chart.yaml: shop is a library chart/],
    [
      "a newer cluster",
      { "Chart.yaml": chartYaml("shop", "kubeVersion: '>=9'") },
      /^Chart.yaml: .*needs Kubernetes >=9/,
    ],
    [
      "a missing dependency",
      { "Chart.yaml": chartYaml("shop", "dependencies: [{name: db, version: 1.x}]") },
      "Chart.yaml: these dependencies are missing from charts/: db",
    ],
    [
      "a schema elsewhere",
      { "values.schema.json": '{"$ref": "https://schemas.invalid/a.json"}' },
      /^shop\/values.schema.json: refers to https:\/\/schemas.invalid\/a.json/,
    ],
  ])("names the file for %s", async (_, texts, expected) => {
    expect(await refusal(helm(texts))).toMatch(expected);
  });

  it("checks values against the schema, and quotes no value in an error", async () => {
    const values = [{ password: SECRET, broken: `${SECRET} {{ .Values.a.b }}`, unclosed: `${SECRET} {{` }];
    const schema = { "values.schema.json": '{"properties": {"password": {"pattern": "^[0-9]+$"}}}' };
    const messages = [
      await refusal(helm(schema, { values })),
      await refusal(evaluated("tpl .Values.broken .", { values })),
      await refusal(evaluated("tpl .Values.unclosed .", { values })),
      await refusal(evaluated("eq .Values .Values", { values })),
      await refusal(evaluated("range .Values.password }}{{ end }}{{ 1", { values })),
    ];
    expect(messages[0]).toMatch(/^shop\/values.schema.json: .*'\/password': the value does not match pattern/s);
    for (const message of messages.slice(1)) expect(message).toMatch(/^shop\/templates\/a.yaml:5: /);
    expect(messages.join()).not.toContain(SECRET);
    expect(await evaluated(".Values.password", { values, skipSchemaValidation: true }, schema)).toBe(SECRET);
  });

  it.each([
    [{ timeLimitMs: 300 }, "{{ range 100000000000 }}{{ end }}", "rendering the chart took longer than 0.3 s"],
    [{ memoryLimitMb: 256 }, '{{ repeat 400000000 "x" }}', "rendering the chart needed more than 256 MB of memory"],
  ])("stops a chart at the limit %o", async (limits, template, message) => {
    const limited = createEngines(limits);
    onTestFinished(() => limited.close());
    expect(await refusal(limited.helm(helmRequest({ "templates/a.yaml": template })))).toBe(message);
  });
});

describe("Kustomize", () => {
  const DEPLOYMENT = `apiVersion: apps/v1
kind: Deployment
metadata: {name: web}
spec:
  template:
    spec:
      containers: [{name: web, image: shop, envFrom: [{configMapRef: {name: env}}]}, {name: proxy, image: proxy}]`;
  const BASE = { "base/kustomization.yaml": "resources: [web.yaml]", "base/web.yaml": DEPLOYMENT };

  const kustomize = (kustomization: string, texts: Texts = {}, more: Partial<KustomizeRequest> = {}) =>
    engines.kustomize({
      files: filesOf({ ...BASE, "prod/kustomization.yaml": kustomization, ...texts }),
      folder: "prod",
      ...more,
    });

  it("builds bases, components, generators, patches and replacements, and tells which files it read", async () => {
    const { objects, read, absent } = await kustomize(
      `
      namespace: prod
      resources: [../base]
      components: [../scaled]
      images: [{name: shop, newTag: "2"}]
      configMapGenerator: [{name: env, envs: [my settings.env]}]
      patches: [{path: patch.yaml}]
      replacements:
        - source: {kind: ConfigMap, fieldPath: data.USER}
          targets: [{select: {kind: Deployment}, fieldPaths: [spec.template.spec.serviceAccountName], options: {create: true}}]`,
      {
        "scaled/kustomization.yaml": "kind: Component\nreplicas: [{name: web, count: 3}]",
        "prod/my settings.env": "USER=shop",
        "prod/patch.yaml": DEPLOYMENT.replace(/containers: .*/, "containers: [{name: proxy, image: envoy}]"),
        "unused.yaml": "",
      },
    );
    const [config = {}, deployment] = objects;
    expect(nameOf(config)).toMatch(/^env-\w{10}$/);
    expect(deployment).toMatchObject({ metadata: { namespace: "prod" }, spec: { replicas: 3 } });
    expect(valueAt(deployment, ["spec", "template", "spec"])).toEqual({
      serviceAccountName: "shop",
      containers: [
        { name: "proxy", image: "envoy" },
        { name: "web", image: "shop:2", envFrom: [{ configMapRef: { name: nameOf(config) } }] },
      ],
    });
    expect(read).toEqual([
      ...Object.keys(BASE),
      "prod/kustomization.yaml",
      "prod/my settings.env",
      "prod/patch.yaml",
      "scaled/kustomization.yaml",
    ]);
    expect(absent).toContain("base/kustomization.yml");
  });

  it("asks for remote bases and files, and takes them once they are fetched", async () => {
    const [base, file] = ["github.com/example/shop//base?ref=v1", "https://files.invalid/a.yaml"];
    const kustomization = `resources: ["${base}", "${file}"]\nnamePrefix: p-`;
    expect(await kustomize(kustomization)).toMatchObject({ objects: [], unfetched: [base, file] });
    const remotes = { [base]: "base", [file]: "fetched/a.yaml" };
    const { objects, read } = await kustomize(kustomization, { "fetched/a.yaml": configMap("a") }, { remotes });
    expect(objects.map(nameOf)).toEqual(["p-a", "p-web"]);
    expect(read).toContain("fetched/a.yaml");
  });

  it("keeps a fetched base inside its repository", async () => {
    const url = "https://git.invalid/a/b//app";
    const fetched = { remotes: { [url]: "fetched/app" }, repositories: ["fetched"] };
    const using = (base: string) =>
      kustomize(
        `resources: ["${url}"]`,
        {
          "fetched/app/kustomization.yaml": `resources: [${base}]`,
          "fetched/own/kustomization.yaml": "configMapGenerator: [{name: a}]",
        },
        fetched,
      );
    expect((await using("../own")).objects).toHaveLength(1);
    expect(await refusal(using("../../base"))).toContain("../../base is outside the repository");
  });

  it("forgets one build's own schema before the next", async () => {
    const thing = (list: string) => `apiVersion: x.io/v1\nkind: Thing\nmetadata: {name: a}\nlist: [{name: ${list}}]`;
    const list = {
      type: "array",
      items: { type: "object" },
      "x-kubernetes-patch-merge-key": "name",
      "x-kubernetes-patch-strategy": "merge",
    };
    const kinds = [{ group: "x.io", version: "v1", kind: "Thing" }];
    const schema = { definitions: { Thing: { properties: { list }, "x-kubernetes-group-version-kind": kinds } } };
    const texts = { "prod/a.yaml": thing("a"), "prod/b.yaml": thing("b"), "prod/schema.json": JSON.stringify(schema) };
    const patched = async (more: string) =>
      (await kustomize(`resources: [a.yaml]\npatches: [{path: b.yaml}]\n${more}`, texts)).objects[0]?.list;
    expect(await patched("openapi: {path: schema.json}")).toHaveLength(2);
    expect(await patched("")).toHaveLength(1);
  });

  const EXEC = `apiVersion: x.io/v1
kind: Sops
metadata: {name: a, annotations: {config.kubernetes.io/function: "exec: {path: ./run}"}}`;

  it.each<[string, string, Texts, RegExp]>([
    ["helmCharts", "helmCharts: [{name: a}]", {}, /^prod\/kustomization.yaml: helmCharts is not supported/],
    ["a function", "generators: [f.yaml]", { "prod/f.yaml": EXEC }, /^prod\/kustomization.yaml: Sops is a plugin/],
    ["a file outside its folder", "resources: [../base/web.yaml]", {}, /'base\/web.yaml' is not in or below 'prod'/],
    ["a path above the top", "resources: [../../base]", {}, /^prod\/kustomization.yaml: .*leads outside/],
    [
      "a missing file",
      "resources: [../base]",
      { "base/kustomization.yaml": "resources: [no.yaml]" },
      /^base\/kustomization.yaml: .*'base\/no.yaml'/,
    ],
    ["bad YAML", "resources: [../base]", { "base/web.yaml": "a: 1\n b: 2" }, /^base\/web.yaml:2: mapping values/],
    ["an unknown field", "resource: []", {}, /^prod\/kustomization.yaml: .*unknown field "resource"/],
    ["a bad literal", `secretGenerator: [{name: a, literals: [a=${SECRET}, ${SECRET}]}]`, {}, /expected key=value/],
    ["a bad patch", `patches: [{patch: "stringData: {a: ${SECRET}}"}]`, {}, /unable to parse SM or JSON patch/],
    ["a bad inline patch", `patchesStrategicMerge: ["stringData: {a: ${SECRET}}"]`, {}, /neither a file nor a valid/],
    ["a bad inline generator", `generators: ["kind: [${SECRET}"]`, {}, /neither a file nor a valid/],
    ["a bad JSON patch", `patchesJson6902: [{target: {name: a}, patch: '["${SECRET}"'}]`, {}, /decoding the patch/],
    ["a file that is not text", "secretGenerator: [{name: a, envs: [e]}]", { "prod/e": Buffer.of(255) }, /a line has/],
    ["its own bad YAML", "a: 1\n b: 2", {}, /^prod\/kustomization.yaml:2: mapping values/],
    ["an object with no kind", "resources: [a.yaml]", { "prod/a.yaml": `stringData: {a: ${SECRET}}` }, /missing/],
  ])("refuses %s, and quotes no value", async (_, kustomization, texts, expected) => {
    const message = await refusal(kustomize(kustomization, texts));
    expect(message).toMatch(expected);
    expect(message).not.toContain(SECRET);
  });
});

it("has committed builds that match their sources, and notices which does not", async () => {
  const check = (root: string) =>
    promisify(execFile)(process.execPath, [join(root, "shared/charts/wasm/build.mjs"), "--check"]);
  await check(assetPath());
  const root = scratchDir();
  for (const folder of ["shared/wasm", "shared/charts/wasm"])
    cpSync(assetPath(folder), join(root, folder), { recursive: true });
  writeFileSync(join(root, "shared/charts/wasm/helm/stubs/client-go/rest/rest.go"), "package rest\n");
  await expect(check(root)).rejects.toMatchObject({
    stderr: expect.stringMatching(/^The helm bridge is stale \(stubs\/client-go\/rest\/rest.go\).*\n$/),
  });
});
