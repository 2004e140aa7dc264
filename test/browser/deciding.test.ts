import type { Page, Route } from "playwright-core";
import { expect, test } from "vitest";
import { CLAIM, deliveredValue, GATE, shop } from "../console/fixtures.ts";
import { application, objects, step } from "../support/applications.ts";
import { connected } from "../support/git-source.ts";
import { startWorld } from "../support/world.ts";
import { button, confirm, openConsole, untilLoaded } from "./browser.ts";

const SHOP = "/applications/default/shop";

test("an approver reads the diff in the inbox, and approves with a comment", async () => {
  const world = await startWorld();
  await world.up(shop("old"));
  await world.up(shop("new", GATE));
  const page = await openConsole(world, "", { token: await world.createToken("ana", "--role", "approver") });
  await page.getByRole("link", { name: "Review" }).click();
  expect(await page.locator("pre .removed").innerText()).toContain("value: old");
  expect(await page.locator("pre .added").innerText()).toContain("value: new");

  await button(page, "Approve").click();
  await confirm(page, "Approve", "looks right");
  await page.getByText("You approved shop-v2 at step sign-off.").waitFor();
  await page.getByText("Nothing is waiting for approval").waitFor();
  await world.finish();
  expect(await deliveredValue(world)).toBe("new");
  expect(await world.run("audit", "shop")).toMatch(/approve +ana +step sign-off: looks right/);
});

test("a rejection ends the run, and delivers nothing", async () => {
  const world = await startWorld();
  await world.up(shop("new", GATE));
  const page = await openConsole(world, SHOP);
  await button(page, "Reject").click();
  await confirm(page, "Reject", "not on a Friday");
  await world.finish();
  await page.getByText("rejected by dev: not on a Friday").first().waitFor();
  expect((await world.status("shop")).status).toBe("workflowTerminated");
  expect(await deliveredValue(world)).toBeUndefined();
});

test("approving a revision that has been replaced is refused, with the reason", async () => {
  const world = await startWorld();
  await world.up(shop("reviewed", GATE));
  const page = await openConsole(world, "/approvals");
  await button(page, "Approve").click();
  await world.up(shop("unseen", GATE));
  await button(page.getByRole("dialog"), "Approve").click();
  expect(await page.getByRole("alert").innerText()).toContain("has been replaced");
  await world.finish();
  expect(await deliveredValue(world)).toBeUndefined();
});

test("a rollback shows what it undoes, and happens only once it is confirmed", async () => {
  const world = await startWorld();
  for (const value of ["first", "second", "third"]) await world.up(shop(value));
  const page = await openConsole(world, `${SHOP}/revisions`);
  const rollBack = button(page.getByRole("row", { name: /^v1/ }), "Roll back");
  await rollBack.click();
  const dialog = page.getByRole("dialog");
  expect(await dialog.locator("pre .removed").innerText()).toContain("value: third");
  expect(await dialog.locator("pre .added").innerText()).toContain("value: first");
  await button(dialog, "Cancel").click();
  await world.finish();
  expect(await deliveredValue(world)).toBe("third");

  await rollBack.click();
  await confirm(page, "Roll back", "the third is broken");
  await world.finish();
  expect(await deliveredValue(world)).toBe("first");
  await page.getByRole("row", { name: /^v1 in force Succeeded/ }).waitFor();
  await untilLoaded(page);
});

test("a run is suspended, resumed, terminated and restarted, and the graph follows it unasked", async () => {
  const world = await startWorld();
  await world.submit(shop("new"));
  const page = await openConsole(world, SHOP);
  for (const [verb, phase] of [
    ["Suspend", "workflowSuspending"],
    ["Resume", "runningWorkflow"],
    ["Terminate", "workflowTerminated"],
    ["Restart", "runningWorkflow"],
  ] as const) {
    await button(page, verb).click();
    await confirm(page, verb);
    expect((await world.status("shop")).status, verb).toBe(phase);
  }
  await world.finish();
  await page.getByRole("button", { name: /^release Succeeded/ }).waitFor();
});

test("a held deletion is listed, and confirmed", async () => {
  const world = await startWorld();
  await world.up(application("shop", { components: [objects("data", CLAIM)] }));
  await world.up(shop("new"));
  const page = await openConsole(world, SHOP);
  await page.getByRole("link", { name: "Review" }).click();
  await page.getByText("PersistentVolumeClaim default/data").waitFor();
  await button(page, "Delete them").click();
  await confirm(page, "Delete them");
  await world.finish();
  expect(await world.kube().get("PersistentVolumeClaim", "data")).toBeUndefined();
});

test("a source is paused and resumed, and a cluster is tested", async () => {
  const { world, source } = await connected({ "apps/shop.yaml": shop("new") });
  const page = await openConsole(world, "/sources");
  await button(page, "Pause").click();
  await button(page, "Resume").waitFor();
  expect((await source()).state).toBe("paused");
  await button(page, "Resume").click();
  await page.getByText("Syncing").waitFor();
  await page.getByRole("link", { name: "Clusters" }).click();
  await button(page, "Test local").click();
  await page.getByText(/Kubernetes v1\./).waitFor();
});

test("each role is offered only what it may do", async () => {
  const world = await startWorld();
  await world.up(shop("old"));
  await world.up(shop("new", step("sign-off", "approval", { approvers: ["approver", "viewer"] })));
  const offered = async (role: string) => {
    const page = await openConsole(world, SHOP, { token: await world.createToken(role, "--role", role) });
    const labels = () => page.locator("main button:not(.node)").allInnerTexts();
    const atGate = await labels();
    await page.getByRole("link", { name: "Revisions" }).click();
    await page.getByRole("table", { name: "Revisions" }).waitFor();
    await untilLoaded(page);
    return [...new Set([...atGate, ...(await labels())].map((label) => label.trim()))];
  };
  expect(await offered("viewer")).toEqual(["Refresh"]);
  expect(await offered("approver")).toEqual(["Refresh", "Reject", "Approve"]);
  expect(await offered("developer")).toEqual(["Restart", "Terminate", "Refresh", "Roll back"]);
});

test("the keyboard alone finds an application, reads a step and approves", async () => {
  const world = await startWorld();
  await world.up(shop("new", GATE), application("other", { components: [objects("none")] }));
  const page = await openConsole(world);
  await page.getByRole("searchbox").waitFor();
  await page.keyboard.press("/");
  await page.keyboard.type("sho");
  await page.getByText("Showing 1 of 2 applications").waitFor();
  await activate(page, /^shop$/);
  await page.getByText("sign-off needs approval").waitFor();
  await untilLoaded(page);
  expect(await page.locator("h1:focus").innerText()).toBe("shop");
  await activate(page, /^release/);
  await page.getByRole("region", { name: "Step release" }).getByText("Its turn has not come.").waitFor();

  await activate(page, /^Approve$/);
  await page.getByRole("dialog").waitFor();
  await page.keyboard.press("Escape");
  await page.getByRole("dialog").waitFor({ state: "detached" });
  expect(await page.locator(":focus").innerText()).toBe("Approve");
  await page.keyboard.press("Enter");
  await page.locator("dialog input:focus").waitFor();
  await page.keyboard.type("by keyboard");
  await page.keyboard.press("Enter");
  await page.getByText("You approved shop-v1").waitFor();
  expect(await world.run("audit", "shop")).toContain("by keyboard");
});

test.each([
  ["Approve", "Escape"],
  ["Approve", "Cancel"],
  ["Terminate", "Escape"],
])("%s, asked for again straight after %s, opens its dialog", async (verb, dismissal) => {
  const world = await startWorld();
  await world.up(shop("new", GATE));
  const page = await openConsole(world, SHOP);
  await button(page, verb).press("Enter");
  await page.locator("dialog input:focus").waitFor();
  await untilLoaded(page);
  // A busy browser hands over the next key before the dialog's `close` event. One task makes that order certain.
  await page.evaluate(async (dismissal) => {
    const dialog = document.querySelector("dialog") as HTMLDialogElement;
    const closed = new Promise((resolve) => dialog.addEventListener("close", resolve));
    if (dismissal === "Escape") dialog.requestClose();
    else dialog.querySelector<HTMLElement>("button.quiet")?.click();
    await Promise.resolve();
    (document.activeElement as HTMLElement).click();
    await closed;
  }, dismissal);
  expect(await page.locator("dialog[open] button[type=submit]").allInnerTexts()).toEqual([verb]);
});

test("a late answer to a dismissed dialog leaves the next dialog open", async () => {
  const world = await startWorld();
  await world.up(shop("new", GATE));
  const page = await openConsole(world, SHOP);
  const held = new Promise<Route>((resolve) => void page.route("**/restart", resolve));
  await button(page, "Restart").click();
  await button(page.getByRole("dialog"), "Restart").click();
  const request = await held;
  await page.keyboard.press("Escape");
  await button(page, "Restart").click();
  await page.getByRole("dialog").getByRole("textbox").fill("once more");

  await request.continue();
  await page.getByText("sign-off needs approval").waitFor({ state: "detached" });
  await untilLoaded(page);
  expect(await page.getByRole("dialog").getByRole("textbox").inputValue()).toBe("once more");
});

/** Tabs to a control, and presses Enter. */
async function activate(page: Page, label: RegExp): Promise<void> {
  for (let presses = 0; presses < 40; presses++) {
    await page.keyboard.press("Tab");
    if (label.test(await page.evaluate(() => document.activeElement?.textContent ?? "")))
      return page.keyboard.press("Enter");
  }
  throw new Error(`the Tab key never reaches ${label}`);
}
