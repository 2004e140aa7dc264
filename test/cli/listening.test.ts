import { once } from "node:events";
import { Agent, createServer, get, type IncomingMessage } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { listenOnLoopback } from "../../cli/local/listen.ts";

test("a local server sets no time after which it would close an idle connection", async () => {
  const { url, close } = await listenOnLoopback(createServer((_request, response) => response.end()));
  onTestFinished(close);
  const [{ headers }] = (await once(get(url, { agent: new Agent({ keepAlive: true }) }), "response")) as [
    IncomingMessage,
  ];
  expect([headers.connection, headers["keep-alive"]]).toEqual(["keep-alive", undefined]);
});
