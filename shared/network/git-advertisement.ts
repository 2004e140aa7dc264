/** The start of the first protocol's list of refs: the service, and then the first ref with the capabilities. */
const FIRST_REF = /^(001e# service=git-upload-pack\n0000)([0-9a-f]{4})([0-9a-f]{40} [^\0\n]+\0)([^\n]*)/;
const START_BYTES = 4096;

/** Makes a server's list of refs one that isomorphic-git can fetch from, or throws with the cause. */
export function usableAdvertisement(body: Buffer): Buffer {
  const start = body.toString("latin1", 0, START_BYTES);
  if (/object-format=sha256\s/.test(start))
    throw new Error("it names its objects by SHA-256, and only SHA-1 repositories can be read; use a SHA-1 mirror");
  const [, service = "", length = "", ref = "", capabilities = ""] = FIRST_REF.exec(start) ?? [];
  if (!ref || ref.endsWith(" HEAD\0") || capabilities.includes("symref=HEAD:")) return body;
  // A HEAD that names a missing branch is not listed, and the library fails without one, though it has no use for it.
  const added = "symref=HEAD:refs/heads/unborn ";
  const longer = (Number.parseInt(length, 16) + added.length).toString(16).padStart(4, "0");
  const head = service + longer + ref;
  return Buffer.concat([Buffer.from(head + added, "latin1"), body.subarray(head.length)]);
}
