import { createHmac } from "node:crypto";
import fs from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import git from "isomorphic-git";
import { serveRepository } from "../local/git-server.ts";

export const APP_FILE = "apps/storefront.yaml";

/** A real Git repository, served on loopback, that sends webhooks as GitHub does. */
export async function startRepository(dir: string) {
  await mkdir(join(dir, "apps"), { recursive: true });
  await git.init({ fs, dir, defaultBranch: "main" });
  return {
    ...(await serveRepository(dir)),

    async commit(message: string, files: Record<string, string>): Promise<string> {
      for (const [filepath, content] of Object.entries(files)) {
        await mkdir(dirname(join(dir, filepath)), { recursive: true });
        await writeFile(join(dir, filepath), content);
        await git.add({ fs, dir, filepath });
      }
      return git.commit({ fs, dir, message, author: { name: "Skysail demo", email: "demo@skysail.invalid" } });
    },

    /** Returns the status of the answer. */
    async notify({ webhookUrl, secret }: { webhookUrl: string; secret: string }): Promise<number> {
      const body = JSON.stringify({ ref: "refs/heads/main", after: await git.resolveRef({ fs, dir, ref: "main" }) });
      const signature = `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`;
      const headers = {
        "content-type": "application/json",
        "x-github-event": "push",
        "x-hub-signature-256": signature,
      };
      const response = await fetch(webhookUrl, { method: "POST", headers, body });
      await response.arrayBuffer();
      return response.status;
    },
  };
}
