import { join } from "node:path";
import type { Page } from "playwright-core";
import { expect, test } from "vitest";
import { CHECK, shop } from "../console/fixtures.ts";
import { application, configMap, deploy, objects, policy, step, webservice } from "../support/applications.ts";
import { connected } from "../support/git-source.ts";
import { startWorld } from "../support/world.ts";
import { button, DESKTOP, newPage, openConsole, PHONE, seriousFindings, untilLoaded } from "./browser.ts";

const STOREFRONT = "/applications/default/storefront";
/** Each page, with something that it shows once it has its data. */
const PAGES = {
  applications: ["", "1 application is waiting for approval"],
  workflow: [STOREFRONT, "image: nginx:1.28"],
  step: [`${STOREFRONT}?step=smoke-test`, "42 checks passed"],
  failure: ["/applications/default/ledger", "Retry from here"],
  resources: [`${STOREFRONT}/resources`, "ReplicaSet"],
  revisions: [`${STOREFRONT}/revisions`, "image: nginx:1.28"],
  drift: [`${STOREFRONT}/drift`, "spec.template.spec.containers"],
  activity: [`${STOREFRONT}/activity`, "step sign-off"],
  manifest: [`${STOREFRONT}/manifest`, "kind: Application"],
  approvals: ["/approvals", "image: nginx:1.28"],
  clusters: ["/clusters", "tier=production"],
  sources: ["/sources", "apps/broken.yaml"],
  definitions: ["/definitions", "webservice"],
  definition: ["/definitions/ComponentDefinition/webservice", "ports[].port"],
} as const;

function storefront(image: string) {
  const checks = [
    step("smoke-test", "check", { text: "42 checks passed" }),
    step("load-test", "check", { text: "p99 is 80 ms" }),
  ];
  return application("storefront", {
    components: [webservice("web", { image, ports: [{ port: 80, expose: true }] })],
    policies: [
      policy("topology", { clusters: ["staging"] }, "staging"),
      policy("topology", { clusters: ["production"] }, "production"),
    ],
    steps: [
      deploy("to-staging", "staging"),
      step("verify", "step-group", undefined, { subSteps: checks }),
      step("sign-off", "approval", { message: "Staging has passed its checks. Release to production?" }),
      deploy("to-production", "production"),
    ],
  });
}

/** A little of everything: a history, drift, a waiting gate, a failed run and a source with an error. */
async function busyWorld() {
  const sandboxes = ["local", "staging", "production"];
  const { world, push } = await connected({ "apps/check.yaml": CHECK }, [], { sandboxes });
  await world.api("PATCH", "/apis/skysail.dev/v1alpha1/clusters/production/labels", { tier: "production" });
  await push({ "apps/storefront.yaml": storefront("nginx:1.27") });
  await world.finish();
  await world.approve("storefront");
  const containers = [{ name: "web", image: "nginx:edited" }];
  await world.kube("production").edit("Deployment", "web", { spec: { template: { spec: { containers } } } });
  await world.resync();
  await push({ "apps/storefront.yaml": storefront("nginx:1.28") });
  await world.up(
    application("search", { components: [webservice("search")] }),
    application("ledger", {
      components: [objects("ledger", configMap("ledger"))],
      steps: [step("migrate", "suspend", undefined, { timeout: "1s" }), deploy("release")],
    }),
  );
  await push({ "apps/broken.yaml": application("broken", { components: [{ name: "a", type: "webservise" }] }) });
  return world;
}

/** Set SCREENSHOTS to a folder to keep a picture of each page. */
async function photograph(page: Page, name: string): Promise<void> {
  const folder = process.env.SCREENSHOTS;
  if (folder) await page.screenshot({ path: join(folder, `${name}.png`) });
}

test.each([
  ["light", DESKTOP],
  ["dark", { ...DESKTOP, colorScheme: "dark" }],
  ["phone", PHONE],
] as const)(
  "%s: every page shows its data, fits the window and passes axe",
  async (look, options) => {
    const world = await busyWorld();
    const page = await openConsole(world, "", options);
    const inspect = async (name: string) => {
      await untilLoaded(page);
      await photograph(page, `${look}-${name}`);
      expect.soft(await seriousFindings(page), name).toEqual([]);
      expect.soft(await page.evaluate(() => document.documentElement.scrollWidth - innerWidth), name).toBe(0);
    };
    for (const [name, [path, text]] of Object.entries(PAGES)) {
      await page.goto(`${world.server}/console${path}`);
      await page.getByText(text).first().waitFor();
      await inspect(name);
    }
    await page.goto(`${world.server}/console${STOREFRONT}/revisions`);
    await button(page, "Roll back").click();
    await inspect("dialog");
    await page.goto(`${world.server}/console/applications/default/gone`);
    await inspect("missing");
    await button(page, "Sign out").click();
    await page.getByLabel("Or paste a token").waitFor();
    await inspect("sign-in");
  },
  300_000,
);

test("markup in names, messages, logs, values and comments is shown as text", async () => {
  const world = await startWorld();
  const markup = (place: string) => `<img src=x onerror=alert(1)><b id=injected>${place}</b>`;
  const token = await world.createToken(markup("subject"), "--role", "developer");
  await world.up(CHECK, shop("plain"));
  const steps = [
    step(markup("step"), "check", { text: markup("log") }),
    step("sign-off", "approval", { message: markup("message"), quorum: 2 }),
  ];
  expect(await world.tryUp([shop(markup("value"), ...steps)], token)).toMatchObject({ code: 0 });
  await world.finish();
  await world.run("approval", "approve", "shop", "-m", markup("comment"));

  const page = await openConsole(world, "", { token });
  const base = "/applications/default/shop";
  for (const [path, places] of [
    [`${base}?step=${encodeURIComponent(markup("step"))}`, ["subject", "step", "log", "message", "value", "comment"]],
    [`${base}/revisions`, ["subject", "value"]],
    [`${base}/activity`, ["comment"]],
    [`${base}/manifest`, ["value"]],
    ["/approvals", ["message", "value", "comment"]],
    [`/applications/default/${encodeURIComponent(markup("address"))}`, ["address"]],
  ] as const) {
    await page.goto(`${world.server}/console${path}`);
    for (const place of places) await page.locator("main").getByText(markup(place)).first().waitFor();
    expect(await page.locator("img, #injected").count(), path).toBe(0);
  }
});

test("the policy is in force, and these tests notice a violation and a finding", async () => {
  const world = await startWorld();
  const { page, faults } = await newPage();
  await page.goto(`${world.server}/console`);
  await untilLoaded(page);
  await page.evaluate(() => {
    document.body.setAttribute("style", "display: none");
    document.querySelector("main")?.append(document.createElement("button"));
  });
  await expect.poll(() => faults).toEqual(["violates style-src-attr"]);
  faults.length = 0;
  expect(await seriousFindings(page)).toEqual(["button-name: <button></button>"]);
});
