import { readdir, writeFile } from "node:fs/promises";
import { request } from "node:http";
import { createServer } from "node:https";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { withContext } from "../../cli/commands/kubeconfig.ts";
import { listenOnLoopback } from "../../cli/local/listen.ts";
import { apiVersionOf, OAM_KINDS, type OamKind, pluralOf } from "../../shared/model/kinds.ts";
import { loopbackCertificate } from "../cluster-client/certificate.ts";
import { application, definition, objects, step, webservice, workflowRun } from "../support/applications.ts";
import { kubectlInstalled, startKubectlWorld } from "./kubectl.ts";

const shop = (image = "nginx:1.27", metadata: object = { labels: { team: "a" } }) =>
  application("shop", { components: [webservice("web", { image, cmd: ["sh", "-c", "a && b > c"] })], metadata });

describe.skipIf(!kubectlInstalled)("kubectl", { timeout: 120_000 }, () => {
  test("apply creates, leaves unchanged, configures, and removes only what it had set", async () => {
    const { world, kubectl, attempt } = await startKubectlWorld();
    expect(await kubectl("apply -f -", shop())).toBe("application.core.oam.dev/shop created");
    expect(await kubectl("apply -f -", shop())).toMatch(/ unchanged$/);
    await kubectl("label app shop added=later");
    expect(await kubectl("apply -f -", shop())).toMatch(/ unchanged$/);
    expect(await kubectl("apply -f -", shop("nginx:1.28", { labels: { tier: "b" } }))).toMatch(/ configured$/);
    expect(JSON.parse(await kubectl("get app shop -o jsonpath={.metadata.labels}"))).toEqual({
      added: "later",
      tier: "b",
    });
    expect(await kubectl("apply --server-side -f -", shop("nginx:1.29"))).toMatch(/ serverside-applied$/);
    await world.finish();
    expect(JSON.stringify(await world.kube().get("Deployment", "web"))).toContain("nginx:1.29");

    const wrong = await attempt("apply --server-side -f -", [
      application("bad", { components: [{ name: "a", type: "webservise" }] }),
    ]);
    expect(wrong).toMatchObject({
      failed: true,
      stderr: expect.stringMatching(/"bad" is invalid.*did you mean "webservice"/s),
    });
    const typo = await attempt("create -f -", [application("typo", { components: [webservice("a", { cmdd: [] })] })]);
    expect(typo).toMatchObject({ failed: false, stderr: expect.stringMatching(/^Warning: .*cmdd/) });
  });

  test("get shows columns and selects; describe shows events", async () => {
    const { world, kubectl, attempt } = await startKubectlWorld();
    await world.up(shop(), application("other", { metadata: { namespace: "team" } }));
    expect(await kubectl("get app")).toMatch(
      /^NAME +PHASE +HEALTHY +STEPS +REVISION +COMMIT +AGE\nshop +running +1\/1 +1\/1 +1 +\d+[sm]$/,
    );
    expect(await kubectl("get app shop -o wide --show-labels")).toMatch(/ web +local .* team=a$/);
    expect(await kubectl("get applications -A --sort-by .metadata.name")).toMatch(/\nteam +other .*\ndefault +shop /);
    expect(await kubectl("get app -A -l team=a -o name")).toBe("application.core.oam.dev/shop");
    expect(await kubectl("get app -A --field-selector metadata.name=other -o name")).toBe(
      "application.core.oam.dev/other",
    );
    expect(await kubectl("get app shop -o yaml")).toContain("status: running");
    expect(await kubectl("describe app shop")).toMatch(/Events:.*Normal +submit .*revision 1, by dev/s);
    expect((await attempt("get app missing -n team")).stderr).toContain('no Application "missing" in namespace team');
    expect((await attempt("get app --field-selector spec.x=1")).stderr).toContain("not a field selector");
  });

  test("create, edit, replace, patch, wait, and a delete that waits for the objects to go", async () => {
    const { world, kubectl, attempt, meanwhile } = await startKubectlWorld();
    await kubectl("create -f -", shop());
    expect((await attempt("create -f -", [shop()])).stderr).toContain("AlreadyExists");
    const editor = join(world.dir, "editor");
    await writeFile(editor, '#!/bin/sh\nsed s/nginx:1.27/nginx:1.28/ "$1" > "$1.new" && mv "$1.new" "$1"\n', {
      mode: 0o700,
    });
    expect((await attempt("edit app shop", [], { KUBE_EDITOR: editor })).stdout).toMatch(/ edited$/);
    expect(await kubectl("get app shop -o jsonpath={..image}")).toBe("nginx:1.28");
    expect(await kubectl("replace -f -", shop("nginx:1.29"))).toMatch(/ replaced$/);
    expect(await kubectl('patch app shop --type merge -p {"metadata":{"labels":{"a":"b"}}}')).toMatch(/ patched$/);
    expect(await meanwhile(kubectl("wait app/shop --for condition=Ready --timeout 60s"))).toMatch(/condition met$/);
    expect(await world.kube().get("Deployment", "web")).toBeDefined();
    expect(await meanwhile(kubectl("delete app shop"))).toMatch(/"shop" deleted/);
    expect([await world.exists("shop"), await world.kube().get("Deployment", "web")]).toEqual([false, undefined]);
  });

  test("a spec with a Secret can be applied again and changed, and is masked everywhere", async () => {
    const { world, kubectl, attempt } = await startKubectlWorld();
    const holding = (pin: string, password: string) =>
      application("vault", {
        components: [
          objects("s", { apiVersion: "v1", kind: "Secret", metadata: { name: "s" }, stringData: { pin, password } }),
        ],
      });
    const [first, second] = [holding("q7z", 'marker<&>"one'), holding("z7q", 'marker<&>"two')];
    const shown = [await kubectl("apply -f - -o yaml", first), await kubectl("apply -f - -o yaml", first)];
    expect((await world.status("vault")).latestRevision.revision).toBe(1);
    shown.push(await kubectl("apply -f - -o yaml", second));
    await kubectl("annotate app vault note=kept");
    await world.finish();
    expect((await world.kube().get("Secret", "s"))?.data).toEqual({
      pin: btoa("z7q"),
      password: btoa('marker<&>"two'),
    });
    for (const command of ["get app -o yaml", "describe app vault", "apply view-last-applied app vault"])
      shown.push(await kubectl(command));
    const path = "/apis/core.oam.dev/v1beta1/namespaces/default/applications/vault";
    shown.push(
      (await world.api("GET", `${path}/revisions/1`)).text,
      (await world.api("PATCH", `${path}?dryRun=All`, {})).text,
    );
    for (const text of shown) {
      expect(text).toContain("[hidden by");
      expect(text).not.toMatch(/q7z|z7q|marker/);
    }
    expect((await attempt("apply --server-side -f -", [first])).failed).toBe(false);
  });

  test("every kind can be applied, listed, described and deleted", async () => {
    const { world, kubectl, meanwhile } = await startKubectlWorld();
    const of = (kind: OamKind, fields: object) => ({
      apiVersion: apiVersionOf(kind),
      kind,
      metadata: { name: "one" },
      ...fields,
    });
    const workload = { apiVersion: "v1", kind: "ConfigMap", metadata: { name: "c" } };
    const template = 'output: {apiVersion: "v1", kind: "ConfigMap"}\nparameter: {}';
    const samples: Record<OamKind, object> = {
      Application: application("one"),
      WorkflowRun: workflowRun("one", [step("wait", "suspend")]),
      ComponentDefinition: definition("Component", "one", template),
      TraitDefinition: definition("Trait", "one", 'patch: metadata: labels: a: "b"\nparameter: {}'),
      PolicyDefinition: definition("Policy", "one", "parameter: {}"),
      WorkflowStepDefinition: definition("WorkflowStep", "one", "parameter: {}"),
      WorkloadDefinition: of("WorkloadDefinition", { spec: { schematic: { cue: { template } } } }),
      Policy: of("Policy", { type: "topology", properties: { clusters: ["local"] } }),
      Workflow: of("Workflow", { steps: [step("wait", "suspend")] }),
      Guardrail: of("Guardrail", {
        spec: { action: "warn", message: "label it", match: { kinds: ["Job"] }, cue: "object: {}" },
      }),
      FreezeWindow: of("FreezeWindow", {
        spec: { timeZone: "UTC", windows: [{ from: "2099-01-01 00:00", until: "2099-01-02 00:00" }] },
      }),
      HealthRule: of("HealthRule", { spec: { match: { group: "a.io", kind: "A" }, cue: 'health: "healthy"' } }),
      TriggerService: of("TriggerService", {
        spec: {
          triggers: [
            {
              name: "t",
              source: { type: "webhook", properties: { auth: "bearer" } },
              action: { type: "run-workflow", properties: { workflow: "one" } },
            },
          ],
        },
      }),
      Definition: of("Definition", { spec: { type: "trigger-action", templates: { "main.cue": "parameter: {}" } } }),
      Component: of("Component", { spec: { workload } }),
      ScopeDefinition: of("ScopeDefinition", { spec: { definitionRef: { name: "healthscopes.core.oam.dev" } } }),
      HealthScope: of("HealthScope", { spec: {} }),
      NetworkScope: of("NetworkScope", { spec: { networkId: "a", subnetIds: ["b"] } }),
      DataOutput: of("DataOutput", {
        spec: { resource: { apiVersion: "v1", kind: "ConfigMap", name: "c" }, fieldPath: "data.a" },
      }),
    };
    const all = Object.values(samples);
    const count = (text: string, pattern: RegExp) => text.match(pattern)?.length;
    const resources = await kubectl("api-resources -o name");
    for (const kind of OAM_KINDS) expect(resources).toContain(`${pluralOf(kind)}.${apiVersionOf(kind).split("/")[0]}`);
    expect(count(await kubectl("apply -f -", ...all), / created$/gm)).toBe(OAM_KINDS.length);
    expect(count(await kubectl("apply -f -", ...all), / unchanged$/gm)).toBe(OAM_KINDS.length);
    expect(count(await kubectl("get oam"), /^\S+\/one /gm)).toBe(OAM_KINDS.length);
    expect(count(await kubectl("describe -f -", ...all), /^Name: +one$/gm)).toBe(OAM_KINDS.length);
    expect(count(await kubectl("apply --server-side -f -", ...all), /-applied$/gm)).toBe(OAM_KINDS.length);
    await world.finish();
    expect(count(await meanwhile(kubectl("delete -f -", ...all)), / deleted/g)).toBe(OAM_KINDS.length);
    expect(await kubectl("get oam -o name")).toBe("");
  });

  test("over HTTPS, as on AWS, it sends the token itself", async () => {
    const { world, kubeconfig, kubectl } = await startKubectlWorld();
    await world.submit(shop());
    const certificate = loopbackCertificate();
    const front = createServer(certificate, (incoming, outgoing) => {
      const { url: path, method, headers } = incoming;
      const relay = request(world.server, { path, method, headers }, (answer) =>
        answer.pipe(outgoing.writeHead(answer.statusCode ?? 502, answer.headers)),
      );
      incoming.pipe(relay);
    });
    const { url, close } = await listenOnLoopback(front);
    onTestFinished(close);
    const credentials = { server: url.replace("http:", "https:"), token: world.token };
    await writeFile(kubeconfig, JSON.stringify(withContext({}, credentials, { context: "aws", namespace: "default" })));
    await writeFile(join(world.dir, "ca.pem"), certificate.cert);
    expect(await kubectl(`get app --certificate-authority ${join(world.dir, "ca.pem")}`)).toMatch(/\nshop /);
  });

  test("the token's rights apply, and the token stays out of logs and cache folders", async () => {
    const { world, kubeconfig, kubectl, attempt } = await startKubectlWorld();
    const token = await world.createToken("reader");
    await world.cli(["kubeconfig", "--write", kubeconfig], token);
    expect(await kubectl("get app -o name")).toBe("");
    const refused = await attempt("apply -v 9 -f -", [shop()]);
    expect(refused).toMatchObject({ failed: true, stderr: expect.stringContaining("reader has the role viewer") });
    const cached = (await readdir(join(world.dir, ".kube"), { recursive: true })).join("\n");
    expect(cached).toContain("core.oam.dev");
    for (const text of [refused.stderr, cached, await world.log()]) expect(text).not.toContain(token.slice(-16));
  });
});
