import { createHmac } from "node:crypto";
import { expect, test } from "vitest";
import { addressBlocksOf, addressesOf, decodeMessage, encodeTimestamp } from "../../src/index.js";
import { bytes, hex, join, NOW, outcome, SECRET, utf8 } from "../support/data.js";
import { FROM, integrity, integrityAt, tc } from "../support/messages.js";

const signed = { addresses: [bytes("0a000001"), bytes("0a000002")], values: [bytes("18")] };

test.each([
  [1, undefined, []],
  [2, FROM, [4, 192, 0, 2, 1]],
])("an address ICV of extension %i covers addresses, values and time", (typeExt, from, source) => {
  const selector = join([3, 3, 2], utf8("k1"));
  const input = join(source, selector, ...signed.addresses, [0x18], bytes("6b49d200"));
  const icv = createHmac("sha256", SECRET).update(input).digest();
  expect(integrity().signAddresses(signed, from)).toEqual([
    { type: 6, typeExt: 1, value: bytes("6b49d200") },
    { type: 5, typeExt, value: join(selector, icv) },
  ]);
});

test("address ICVs survive the wire, and refuse any change", () => {
  const added = integrity().signAddresses(signed);
  const entries = signed.addresses.map((address) => ({ address, tlvs: added }));
  const [, { tlvs }] = addressesOf(decodeMessage(tc({ addressBlocks: addressBlocksOf(entries) })));
  const check = (change, verifier = integrity()) =>
    outcome(verifier.verifyAddresses({ ...signed, tlvs, ...change }));

  expect(check({})).toBe("ok");
  expect(check({ addresses: signed.addresses.toReversed() })).toBe("icv-mismatch");
  expect(check({ values: [bytes("10")] })).toBe("icv-mismatch");
  const later = encodeTimestamp({ format: "posix", time: NOW + 1000 });
  expect(check({ tlvs: [later, tlvs[1]] })).toBe("icv-mismatch");
  expect(check({ tlvs: [...tlvs, tlvs[1]] })).toBe("icv-duplicate");
  expect(check({ tlvs: [later, ...tlvs] })).toBe("timestamp-duplicate");
  expect(check({ tlvs: [] })).toBe("icv-missing");
  expect(check({}, integrityAt(NOW + 16_000))).toBe("timestamp-stale");
});

test("the octets of another TIMESTAMP cannot be passed off as the time", () => {
  const stamp = (typeExt, value) => ({ type: 6, typeExt, value: bytes(value) });
  const [, icv] = integrity().signAddresses({ ...signed, tlvs: [stamp(3, "6b49e010ff")] });
  const later = integrityAt(NOW + 3_600_000);
  for (const stamps of [
    [stamp(0, "6b49d200"), stamp(1, "6b49e010"), stamp(3, "ff")],
    [stamp(1, "6b49e010"), stamp(3, "ff6b49d200")],
  ]) {
    expect(outcome(later.verifyAddresses({ ...signed, tlvs: [...stamps, icv] }))).toBe(
      "icv-mismatch",
    );
  }
});

test("a key does not sign the same addresses twice", () => {
  const tlvs = integrity().signAddresses(signed);
  expect(() => integrity().signAddresses({ ...signed, tlvs })).toThrow("already holds an ICV");
});

test("an address ICV does not cover another, nor does the TIMESTAMP come twice", () => {
  const first = integrity().signAddresses(signed);
  const other = integrityAt(NOW + 1000, { keys: [{ id: "k2", secret: SECRET }] });
  const second = other.signAddresses({ ...signed, tlvs: first });
  expect(second.map(({ type }) => type)).toEqual([5]);
  expect(hex(second[0].value)).toMatch(/^0303026b32/);
  expect(other.verifyAddresses({ ...signed, tlvs: [first[0], ...second] })).toEqual({
    ok: true,
    key: "k2",
  });
});
