import { describe, expect, test } from "vitest";
import { duringInvocation } from "../../shared/model/invocation.ts";
import { refusalOf } from "../../shared/network/addresses.ts";
import { Outbound } from "../../shared/network/outbound.ts";
import { mockHttp } from "../support/mock-http.ts";

const CLOSED = { allowLoopback: false, allowedNetworks: [] };
const LOCAL = { allowLoopback: true, allowedNetworks: [] };
const answering =
  (...addresses: string[]) =>
  async () =>
    addresses.map((address) => ({ address, family: 4 }));

describe("the address guard", () => {
  test.for([
    ["loopback", ["127.0.0.1", "127.9.9.9", "::1", "::ffff:127.0.0.1", "::ffff:7f00:1"]],
    ["link-local", ["169.254.0.1", "::ffff:169.254.0.1", "fe80::1", "fd00:ec2::1"]],
    ["reserved", ["0.0.0.0", "::", "224.0.0.1", "255.255.255.255", "64:ff9b::a00:1", "2002:a00:1::"]],
    ["private", ["10.1.2.3", "172.31.0.1", "192.168.0.1", "100.64.0.1", "fd12::1", "::ffff:10.0.0.1"]],
  ] as const)("refuses %s addresses", ([word, addresses]) => {
    for (const address of addresses) expect(refusalOf(address, CLOSED), address).toContain(word);
  });

  test("lets public addresses through", () => {
    for (const address of ["192.0.2.1", "172.32.0.1", "2001:db8::1"])
      expect(refusalOf(address, CLOSED)).toBeUndefined();
  });

  test("opens the named private ranges, and nothing else", () => {
    expect(refusalOf("10.1.2.3", { ...CLOSED, allowedNetworks: ["10.1.0.0/16"] })).toBeUndefined();
    expect(refusalOf("10.2.2.3", { ...CLOSED, allowedNetworks: ["10.1.0.0/16"] })).toContain("private");
    expect(refusalOf("169.254.0.1", { ...LOCAL, allowedNetworks: ["0.0.0.0/0"] })).toContain("link-local");
  });

  test("judges every address that a name resolves to", async () => {
    const outbound = new Outbound(CLOSED, answering("192.0.2.1", "10.0.0.1"));
    await expect(outbound.resolve("mixed.test")).rejects.toMatchObject({
      refused: true,
      message: expect.stringContaining("private"),
    });
  });

  test("stops a request before it connects", async () => {
    const server = await mockHttp();
    const outbound = new Outbound(CLOSED, answering("127.0.0.1"));
    for (const url of [server.url, `http://own.test:${server.port}`])
      await expect(outbound.request({ url })).rejects.toThrow("loopback");
    expect(server.requests).toEqual([]);
  });

  test("judges a redirect's target too", async () => {
    const target = await mockHttp();
    const policy = { ...LOCAL };
    const first = await mockHttp(() => {
      policy.allowLoopback = false;
      return { status: 302, headers: { location: target.url } };
    });
    await expect(new Outbound(policy).request({ url: first.url })).rejects.toThrow("loopback");
    expect([first.requests.length, target.requests.length]).toEqual([1, 0]);
  });
});

describe("a request", () => {
  const outbound = new Outbound(LOCAL, answering("127.0.0.1"));

  test("goes to the address that was judged", async () => {
    const server = await mockHttp();
    await outbound.request({ url: `http://own.test:${server.port}` });
    expect(server.requests[0]?.headers.host).toBe(`own.test:${server.port}`);
  });

  test("has a time limit, which covers DNS", async () => {
    const server = await mockHttp(() => "silence");
    await expect(outbound.request({ url: server.url, timeoutMs: 50 })).rejects.toThrow("no answer within 0.05s");
    const stalled = new Outbound(LOCAL, () => new Promise(() => undefined));
    await expect(stalled.request({ url: "http://own.test", timeoutMs: 50 })).rejects.toThrow("no answer within");
  });

  test("has a size limit", async () => {
    const server = await mockHttp(() => ({ body: "x".repeat(4 * 1024 * 1024 + 1) }));
    await expect(outbound.request({ url: server.url })).rejects.toMatchObject({
      refused: true,
      message: expect.stringContaining("is over"),
    });
  });

  test("follows a 307 with its body, but takes no credential to another origin", async () => {
    const target = await mockHttp();
    const first = await mockHttp(() => ({ status: 307, headers: { location: target.url } }));
    await outbound.request({
      url: first.url,
      method: "POST",
      body: "data",
      headers: { "X-Key": "sesame", "Idempotency-Key": "1" },
    });
    expect(target.requests).toMatchObject([{ method: "POST", body: "data", headers: { "idempotency-key": "1" } }]);
    expect(target.requests[0]?.headers).not.toHaveProperty("x-key");
  });

  test("gives up on a redirect loop", async () => {
    const server = await mockHttp(() => ({ status: 302, headers: { location: "/" } }));
    await expect(outbound.request({ url: server.url })).rejects.toThrow("redirected too often");
  });

  test("is refused for good if its scheme or a header is wrong", async () => {
    const server = await mockHttp();
    await expect(outbound.request({ url: `ftp://127.0.0.1:${server.port}` })).rejects.toMatchObject({ refused: true });
    await expect(outbound.request({ url: server.url, headers: { a: "b\r\nc: d" } })).rejects.toMatchObject({
      refused: true,
    });
    expect(server.requests).toEqual([]);
  });
});

test("nothing is sent once the invocation is out of time", async () => {
  const { url, requests } = await mockHttp();
  const sendWith = (remaining: number) =>
    duringInvocation({ getRemainingTimeInMillis: () => remaining }, () => new Outbound(LOCAL).request({ url }));
  await expect(sendWith(0)).rejects.toThrow("ran out of time");
  expect(requests).toEqual([]);
  expect((await sendWith(1)).status).toBe(200);
});
