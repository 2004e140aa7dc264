import { parse } from "yaml";
import * as z from "zod";
import { FILE_LIMITS } from "../charts/bundle.ts";
import { shownUrl } from "../charts/source.ts";
import { contentHash, valueAt } from "../model/json.ts";
import { didYouMean } from "../model/problem.ts";
import { DownloadError } from "./download.ts";
import { bodyOf, type Client, send, verified } from "./http.ts";
import { chooseVersion } from "./versions.ts";

const releasesSchema = z.array(
  z.object({ version: z.string(), digest: z.string().optional(), urls: z.array(z.string()).catch([]) }),
);

/** One version of a chart, found and not yet downloaded. */
export interface FoundChart {
  version: string;
  /** Changes whenever the archive does, where the repository tells. */
  digest?: string;
  download(): Promise<Buffer>;
}

function folderUrl(url: string): URL {
  const folder = new URL(url);
  folder.pathname = folder.pathname.replace(/\/*$/, "/");
  return folder;
}

/** A re-sync asks about many Applications at once, and each copy of an index can be tens of megabytes. */
const indexesUnderWay = new Map<string, Promise<string>>();

/** Throws InvalidInputError. */
export function readIndex(client: Client, url: string): Promise<string> {
  const key = contentHash([url, client.login]);
  const reading = indexesUnderWay.get(key) ?? downloadIndex(client, url).finally(() => indexesUnderWay.delete(key));
  indexesUnderWay.set(key, reading);
  return reading;
}

async function downloadIndex(client: Client, url: string): Promise<string> {
  const index = folderUrl(url);
  index.pathname += "index.yaml";
  return bodyOf(await send(client, index.href, { maxBytes: FILE_LIMITS.indexBytes }), index.href, client).toString();
}

/** Throws InvalidInputError. */
export function findInIndex(client: Client, index: string, { url, name, version: wanted }: ChartName): FoundChart {
  const releases = releasesIn(index, name, shownUrl(url));
  const subject = `the chart ${name} of ${shownUrl(url)}`;
  const version = chooseVersion(
    releases.map((release) => release.version),
    wanted,
    subject,
  );
  const { digest, urls: [address] = [] } = releases.find((release) => release.version === version) ?? {};
  const folder = folderUrl(url);
  if (!address || !URL.canParse(address, folder.href))
    throw new DownloadError(`the index gives no address for version ${version} of ${subject}`);
  const archive = new URL(address, folder);
  const own = archive.origin === folder.origin ? client : { ...client, login: {} };
  return {
    version,
    digest,
    download() {
      const get = async () => bodyOf(await send(own, archive.href), archive.href, own);
      return digest ? verified(archive.href, digest, own, get) : get();
    },
  };
}

interface ChartName {
  url: string;
  name: string;
  version?: string;
}

/** An index can be tens of megabytes, so only the chart's own lines are parsed where they can be found. */
function releasesIn(index: string, name: string, repository: string) {
  const heads = [...index.matchAll(/^(?: {2}"?([\w.-]+)"?:[ \t\r]*$|[a-zA-Z])/gm)];
  const position = heads.findIndex(([, key]) => key === name);
  const names = heads.flatMap(([, key]) => key ?? []);
  const read = (text: string) => {
    try {
      return text.trimStart().startsWith("{")
        ? JSON.parse(text)
        : parse(text, { schema: "failsafe", logLevel: "error" });
    } catch {
      return undefined;
    }
  };
  const own = position < 0 ? undefined : read(index.slice(heads[position]?.index, heads[position + 1]?.index));
  const entries = own ?? (position < 0 && names.length > 0 ? {} : valueAt(read(index), ["entries"]));
  if (entries && !valueAt(entries, [name]))
    throw new DownloadError(`${repository} has no chart "${name}"${didYouMean(name, names)}`);
  const releases = releasesSchema.safeParse(valueAt(entries, [name]));
  if (releases.success) return releases.data;
  throw new DownloadError(`${repository} is not a chart repository: its index.yaml cannot be read`);
}
