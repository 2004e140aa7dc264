import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import git, { type FsClient, type HttpClient } from "isomorphic-git";

/** After this many requests for a few files each, one for the whole commit is quicker. */
const MAX_SMALL_FETCHES = 12;
/** Of all the packs of one commit, which share a worker's disk. */
const MAX_TOTAL_MIB = 200;

interface Server {
  http: HttpClient;
  url: string;
  headers: Record<string, string>;
}

/** Fetches files, or folders with all below them, by their ids. No file may be read meanwhile. */
export type FetchMissing = (oids: readonly string[]) => Promise<void>;

/** Whether a server can send a commit's folders without its files. */
export async function sendsPartially(server: Server): Promise<boolean> {
  // The library adds its protocol to the headers that it is given, which would mislead the next request.
  const headers = { ...server.headers };
  const { protocolVersion, capabilities } = await git.getRemoteInfo2({ ...server, headers, protocolVersion: 2 });
  const features = String(capabilities.fetch).split(" ");
  return protocolVersion === 2 && features.includes("filter") && features.includes("shallow");
}

/** Fetches a commit and its folders, and returns the way to its files. */
export async function fetchFolders(
  server: Server,
  repository: { fs: FsClient; gitdir: string; cache: object },
  commit: string,
): Promise<FetchMissing> {
  const { gitdir } = repository;
  let [packs, total, isComplete] = [0, 0, false];
  const take = async (lines: string[]) => {
    const pack = await requestPack(server, lines);
    total += pack.length;
    if (total > MAX_TOTAL_MIB * 2 ** 20)
      throw new Error(`the files in use pass ${MAX_TOTAL_MIB} MiB; split the source`);
    const filepath = `objects/pack/pack-${packs++}.pack`;
    await mkdir(join(gitdir, "objects/pack"), { recursive: true });
    await writeFile(join(gitdir, filepath), pack);
    await git.indexPack({ ...repository, dir: gitdir, filepath });
  };
  const whole = [`want ${commit}`, "deepen 1"];
  const takeWhole = async () => {
    await take(whole);
    isComplete = true;
  };
  // A server may offer more than it, or a proxy before it, allows.
  await take([...whole, "filter blob:none"]).catch(takeWhole);
  const asked = new Set<string>();
  return async (oids) => {
    const wanted = [...new Set(oids)].filter((oid) => !asked.has(oid));
    if (isComplete || wanted.length === 0) return;
    if (packs > MAX_SMALL_FETCHES) return takeWhole();
    await take(wanted.map((oid) => `want ${oid}`)).catch(takeWhole);
    for (const oid of wanted) asked.add(oid);
  };
}

/** The `fetch` command of Git's second protocol. */
async function requestPack({ http, url, headers }: Server, lines: readonly string[]): Promise<Buffer> {
  const packet = (line: string) => `${(line.length + 5).toString(16).padStart(4, "0")}${line}\n`;
  const text = `${packet("command=fetch")}0001${["ofs-delta", "no-progress", ...lines, "done"].map(packet).join("")}0000`;
  const { statusCode, body } = await http.request({
    method: "POST",
    url: `${url}/git-upload-pack`,
    headers: {
      ...headers,
      "content-type": "application/x-git-upload-pack-request",
      accept: "application/x-git-upload-pack-result",
      "git-protocol": "version=2",
    },
    body: (async function* () {
      yield Buffer.from(text);
    })(),
  });
  if (statusCode !== 200 || !body) throw new git.Errors.HttpError(statusCode, "", "");
  return packIn(await buffer(body));
}

/** The pack is the last section, in packets of channel 1. A flush ends it, and channel 3 is the server's failure. */
function packIn(answer: Buffer): Buffer {
  const chunks: Buffer[] = [];
  let isInPack = false;
  for (let at = 0; at + 4 <= answer.length; ) {
    const length = Number.parseInt(answer.toString("latin1", at, at + 4), 16);
    if (length === 0 && isInPack) return Buffer.concat(chunks);
    const data = answer.subarray(at + 4, at + length);
    if (!(length >= 0) || (isInPack && data[0] === 3)) break;
    if (!isInPack) isInPack = data.toString("latin1").trim() === "packfile";
    else if (data[0] === 1) chunks.push(data.subarray(1));
    at += Math.max(length, 4);
  }
  throw new Error("the answer is incomplete");
}
