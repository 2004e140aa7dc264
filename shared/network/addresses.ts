import { BlockList, isIPv6 } from "node:net";

/** Which addresses users' steps and sources may reach, beyond the public internet. */
export interface NetworkPolicy {
  allowLoopback: boolean;
  /** Private ranges, in CIDR form, that the operator has opened. */
  allowedNetworks: readonly string[];
}

/** For the command, which runs with its user's own reach. */
export const OWN_MACHINE: NetworkPolicy = { allowLoopback: true, allowedNetworks: ["0.0.0.0/0", "::/0"] };

function networks(cidrs: readonly string[]): BlockList {
  const list = new BlockList();
  for (const cidr of cidrs) {
    const [address = "", prefix] = cidr.split("/");
    const full = isIPv6(address) ? 128 : 32;
    list.addSubnet(address, prefix === undefined ? full : Number(prefix), isIPv6(address) ? "ipv6" : "ipv4");
  }
  return list;
}

const LOOPBACK = networks(["127.0.0.0/8", "::1/128"]);
/** Metadata and credential services live here, so no setting opens these. */
const LINK_LOCAL = networks(["169.254.0.0/16", "fe80::/10", "fd00:ec2::/32"]);
/** The last three carry IPv4 through a tunnel, and could hide any of the others. */
const RESERVED = networks(["0.0.0.0/8", "192.0.0.0/24", "224.0.0.0/3", "192.88.99.0/24", "2001::/32", "2002::/16"]);
/**
 * All that a host can have. The rest of IPv6 holds the prefixes that translators put before an IPv4 address, such as
 * `::/96`, `::ffff:0:0:0/96` and `64:ff9b::/32`. A mapped address, `::ffff:10.0.0.1`, is judged as the IPv4 one.
 */
const ASSIGNED = networks(["0.0.0.0/0", "2000::/3", "fc00::/7", "fec0::/10"]);
const PRIVATE = networks([
  ...["10.0.0.0/8", "100.64.0.0/10", "172.16.0.0/12", "192.168.0.0/16", "198.18.0.0/15"],
  ...["fc00::/7", "fec0::/10"],
]);

export function isLoopback(address: string): boolean {
  return LOOPBACK.check(address, isIPv6(address) ? "ipv6" : "ipv4");
}

/** ISATAP puts an IPv4 address after `0:5efe` or `200:5efe`, under any prefix. */
function isIsatap(address: string): boolean {
  if (!isIPv6(address)) return false;
  // A URL spells an address in one way only.
  const { hostname } = new URL(`http://[${address.replace(/%.*/, "")}]`);
  const [before = [], after = []] = hostname
    .slice(1, -1)
    .split("::")
    .map((part) => part.split(":").filter(Boolean));
  const groups = [...before, ...Array(8 - before.length - after.length).fill("0"), ...after];
  return /^(0|[123]00)$/.test(groups[4]) && groups[5] === "5efe";
}

/** Why an IP address may not be reached, or undefined if it may. */
export function refusalOf(address: string, policy: NetworkPolicy): string | undefined {
  const within = (list: BlockList) => list.check(address, isIPv6(address) ? "ipv6" : "ipv4");
  if (isLoopback(address)) return policy.allowLoopback ? undefined : "a loopback address";
  if (within(LINK_LOCAL)) return "a link-local address";
  if (within(RESERVED) || !within(ASSIGNED) || isIsatap(address)) return "a reserved address";
  if (within(PRIVATE) && !within(networks(policy.allowedNetworks))) {
    return "a private address, which the operator can open with allowedNetworks";
  }
  return undefined;
}
