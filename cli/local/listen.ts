import { once } from "node:events";
import type { IncomingMessage, Server } from "node:http";
import type { AddressInfo } from "node:net";

export interface Listening {
  url: string;
  close(): Promise<void>;
}

/** Listens on loopback only. With port 0, `preferred` is taken if it is free. */
export async function listenOnLoopback(server: Server, port = 0, preferred?: number): Promise<Listening> {
  // A busy server closes "idle" connections on which a request has just arrived, so it leaves that to its clients.
  server.keepAliveTimeout = 0;
  const listen = (chosen: number) => once(server.listen(chosen, "127.0.0.1"), "listening");
  await (port === 0 && preferred ? listen(preferred).catch(() => listen(0)) : listen(port)).catch((error) => {
    throw error.code === "EADDRINUSE" ? new Error(`port ${port} is in use; choose another, or 0 for any`) : error;
  });
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      // The embedded table throws if it is closed under a request, so those under way get a moment to finish.
      const idle = setInterval(() => server.closeIdleConnections(), 10);
      const all = setTimeout(() => server.closeAllConnections(), 500);
      await closed;
      clearInterval(idle);
      clearTimeout(all);
    },
  };
}

/** Undefined for a body over the limit. */
export async function readBody(request: IncomingMessage, maxBytes: number): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) {
    size += chunk.length;
    if (size <= maxBytes) chunks.push(chunk);
  }
  return size <= maxBytes ? Buffer.concat(chunks) : undefined;
}
