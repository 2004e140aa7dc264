import { describe, expect, test } from "vitest";
import type { TokenView } from "../../functions/api/access.ts";
import type { LinkView } from "../../shared/approvals/links.ts";
import type { AuditView } from "../../shared/delivery/inspect/history.ts";
import type { Options } from "../../shared/delivery/state/settings.ts";
import { application, configMap, deploy, objects, step } from "../support/applications.ts";
import { startWorld } from "../support/world.ts";

const gated = (value: string) =>
  application("app", {
    components: [objects("a", configMap("a", { value }))],
    steps: [step("sign-off", "approval", { message: "marker-message" }), deploy("all")],
  });
/** Any of these on a page would tell of the gate. */
const OF_THE_GATE = /marker|sign-off|app-v1/;

async function waiting(settings?: Options) {
  const world = await startWorld({ settings });
  await world.up(gated("marker-value"));
  const post = (url: string, form: Record<string, string>) =>
    world.api("POST", url, String(new URLSearchParams(form)), {
      token: "",
      headers: { "content-type": "application/x-www-form-urlencoded" },
    });
  return {
    world,
    post,
    url: (await world.gates())[0]?.url ?? "",
    person: (subject: string, role: string, ...flags: string[]) =>
      world.json<Required<TokenView>>("token", "create", subject, "--role", role, ...flags),
    link: async (token?: string, ...flags: string[]): Promise<LinkView & { url: string }> =>
      JSON.parse((await world.cli(["approval", "link", "app", "-o", "json", ...flags], token)).stdout),
    links: () => world.json<LinkView[]>("approval", "links", "app"),
    open: (url: string, token = "", accept = "text/html") =>
      world.api("GET", url, undefined, { token, headers: { accept } }),
    /** The answers to an approval by form and by JSON. */
    approve: async (url: string) => [
      (await post(url, { decision: "approve" })).code,
      (await world.api("POST", url, { decision: "approve" }, { token: "" })).code,
    ],
  };
}

describe("a personal link", () => {
  test("is revoked by its approver, its issuer or an admin, and by nobody else", async () => {
    const { world, person, link, links, approve } = await waiting();
    const [ana, ben] = [await person("ana", "viewer"), await person("ben", "developer")];
    const local = await person("local", "admin", "--namespaces", "default");
    const foreign = await person("foreign", "admin", "--namespaces", "other");
    const forAna = () => link(undefined, "--subject", "ana");
    const [first, second, third, kept] = [await forAna(), await forAna(), await forAna(), await forAna()];
    const revoke = async ({ id }: LinkView, token?: string) =>
      (await world.cli(["approval", "revoke-link", "app", id], token)).code;

    expect([await revoke(first, ben.token), await revoke(first, foreign.token)]).toEqual([1, 1]);
    expect((await world.cli(["approval", "links", "app"], foreign.token)).code).toBe(1);
    expect(await links()).toHaveLength(4);
    // An issuer keeps the right to revoke with a lesser token.
    const issuer = await person("dev", "viewer");
    expect([
      await revoke(first, ana.token),
      await revoke(second, issuer.token),
      await revoke(third, local.token),
    ]).toEqual([0, 0, 0]);
    for (const { url } of [first, second, third]) expect(await approve(url)).toEqual([401, 401]);

    const { url, ...listed } = kept;
    expect(await links()).toEqual([listed]);
    const revocations = (await world.json<AuditView[]>("audit", "app")).filter(
      ({ action }) => action === "revoke-link",
    );
    expect(revocations.map(({ by }) => by)).toEqual(["ana", "dev", "local"]);
    expect(revocations[0]?.detail).toBe(`step sign-off, for ana, link ${first.id}`);
    expect(await approve(url)).toEqual([200, 200]);
  });

  test("is revoked from its own page, by an approver who has no token", async () => {
    const { world, link, open, post, approve } = await waiting();
    const { url } = await link(undefined, "--subject", "ana");
    expect((await open(`${url}&revoke=link`)).text).toContain('name="revoke"');
    expect(await post(url, { revoke: "link" })).toMatchObject({
      code: 200,
      text: expect.stringContaining("is revoked"),
    });
    expect(await approve(url)).toEqual([401, 401]);
    expect((await world.json<AuditView[]>("audit", "app")).at(-1)).toMatchObject({ action: "revoke-link", by: "ana" });
  });

  test("ends with the token that made it, whomever it is for, and not with another", async () => {
    const { world, person, link, links, approve } = await waiting();
    const [admin, sameAdmin] = [await person("root", "admin"), await person("root", "admin")];
    const code = (await world.cli(["console", "--no-open"], admin.token)).stdout.split("#code=")[1];
    const session: TokenView = JSON.parse((await world.api("POST", "/console/session", { code })).text);
    const ended = [await link(admin.token), await link(admin.token, "--subject", "ana"), await link(session.token)];
    const kept = await link(sameAdmin.token);
    await world.cli(["token", "revoke", admin.id]);
    for (const { url } of ended) expect(await approve(url)).toEqual([401, 401]);
    expect((await links()).map(({ id }) => id)).toEqual([kept.id]);
    expect(await approve(kept.url)).toEqual([200, 200]);
  });

  test("expires with its token", async () => {
    const { world, person, link, links, approve } = await waiting();
    const ana = await person("ana", "approver", "--ttl", "10m");
    const { url, expiresAt } = await link(ana.token, "--ttl", "7d");
    expect(expiresAt).toBe(ana.expiresAt);
    world.clock.now += 600_000;
    expect([await approve(url), await links()]).toEqual([[401, 401], []]);
  });

  test("of a replaced run says so", async () => {
    const { world, link, links, open, approve } = await waiting();
    const { url } = await link();
    await world.up(gated("next"));
    expect([(await open(url)).code, await approve(url), await links()]).toEqual([404, [409, 409], []]);
  });

  test("with no id works until a token of its approver is revoked", async () => {
    const { world, url, person, open, approve } = await waiting();
    const linkFor = async (subject: string) => {
      const grant = { subject, groups: [], expiresAt: world.clock.now + 60_000 };
      const payload = Buffer.from(JSON.stringify(grant)).toString("base64url");
      const signature = await world.services.store.sign(`link ${url.split("/approvals/")[1]} ${payload}`);
      return `${url}?grant=${payload}.${signature}`;
    };
    expect((await open(await linkFor("ana"))).text).toContain("You decide as <b>ana</b>");
    await world.cli(["token", "revoke", (await person("ana", "approver")).id]);
    expect(await approve(await linkFor("ana"))).toEqual([401, 401]);
    expect(await approve(await linkFor("ben"))).toEqual([200, 200]);
  });
});

describe("with privateGatePages", () => {
  test("nothing of a gate is shown without a token for its namespace, or a link that works", async () => {
    const { world, url, person, link, open, post } = await waiting({ privateGatePages: true });
    const outsider = await person("outsider", "admin", "--namespaces", "other");
    const revoked = await link();
    await world.run("approval", "revoke-link", "app", revoked.id);
    for (const [target, token, code] of [
      [url, "", 401],
      [url, "sky_wrong", 401],
      [url, outsider.token, 403],
      [`${url}?token=${world.token}`, "", 401],
      [`${url}?grant=a.b`, "", 401],
      [revoked.url, "", 401],
    ] as const) {
      for (const answer of [
        await open(target, token),
        await open(target, token, "application/json"),
        await post(target, { token }),
        await post(target, { token, decision: "approve" }),
        await post(target, { token, revoke: "link" }),
        await world.api("POST", target, { decision: "approve" }, { token }),
      ])
        expect(answer, target).toMatchObject({ code, text: expect.not.stringMatching(OF_THE_GATE) });
    }
    const asked = await open(url);
    expect(asked.text).toMatch(/<form method="post">.*type="password" name="token"/);
    expect((await open(`${url}0`)).text).toBe(asked.text);
    expect(await world.gates()).toHaveLength(1);
  });

  test("a viewer's token or a link shows it, and the command and the console's calls work", async () => {
    const { world, url, person, link, open, post } = await waiting({ privateGatePages: true });
    const { token } = await person("ana", "viewer", "--namespaces", "default");
    const [personal, revoked] = [await link(), await link()];
    await world.run("approval", "revoke-link", "app", revoked.id);
    for (const answer of [
      await post(url, { token }),
      await post(revoked.url, { token }),
      await open(url, token),
      await open(url, token, "application/json"),
      await open(personal.url),
      await open(personal.url, "", "application/json"),
    ]) {
      expect(answer).toMatchObject({ code: 200, text: expect.stringContaining("marker-value") });
      expect(answer.text).not.toContain(token);
    }
    expect((await post(url, { token, decision: "approve" })).code).toBe(403);
    expect(await world.run("approval", "show", "app")).toContain("marker-value");
    expect((await post(url, { token: world.token, decision: "approve" })).text).toContain("approved by dev");
  });
});
