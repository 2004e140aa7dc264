import { expect, test } from "vitest";
import { refusalOf } from "../../shared/network/addresses.ts";

const OPEN = { allowLoopback: true, allowedNetworks: ["0.0.0.0/0", "::/0"] };

test.for([
  ["translated", ["::ffff:0:10.0.0.1", "::ffff:0:a00:1", "0:0:0:0:FFFF:0:A00:1", "::ffff:0:0:0"]],
  ["compatible", ["::10.0.0.1", "::a00:1"]],
  ["NAT64", ["64:ff9b::10.0.0.1", "64:ff9b:1:a00:0:100::"]],
  ["6to4", ["2002:a00:1::1", "192.88.99.1"]],
  ["Teredo", ["2001:0:a00:1::f5ff:fffe"]],
  ["ISATAP", ["2001:db8::5efe:10.0.0.1", "2001:db8:1:2:200:5EFE:a00:1", "fd12::5efe:a00:0", "2001:db8::5efe:0:0%1"]],
  ["unassigned", ["::1:ffff:a00:1", "100::a00:1", "4000::a00:1", "ff02::1"]],
] as const)("no setting opens an address of the %s form", ([, addresses]) => {
  for (const address of addresses) expect(refusalOf(address, OPEN), address).toBe("a reserved address");
});

test("a mapped address is judged as the IPv4 address, and ordinary ones pass", () => {
  const closed = { allowLoopback: false, allowedNetworks: [] };
  expect(refusalOf("::ffff:a00:1", closed)).toContain("private");
  for (const address of ["::ffff:192.0.2.1", "192.0.2.1", "2001:db8::5efe", "2001:db8:5efe::1", "2001:db8::1:5efe:0:1"])
    expect(refusalOf(address, closed), address).toBeUndefined();
  expect(refusalOf("fd12::1", OPEN)).toBeUndefined();
});
