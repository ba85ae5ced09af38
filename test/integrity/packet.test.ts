import { createHmac } from "node:crypto";
import { expect, test } from "vitest";
import { CounterState, decodePacket, encodePacket } from "../../src/index.js";
import { bytes, hex, join, NOW, outcome, SECRET, utf8 } from "../support/data.js";
import { FROM, hello, integrity, integrityAt, packetOf, tc } from "../support/messages.js";

const SELECTOR = join([3, 3, 2], utf8("k1"));
const mac = (...parts) =>
  createHmac("sha256", SECRET)
    .update(join(...parts))
    .digest();
const outcomes = (verifier, packet, from = FROM) =>
  verifier.verifyPacket(packet, from).map(outcome);

test.each([
  [1, []],
  [2, [4, 192, 0, 2, 1]],
])("a packet ICV of extension %i covers the TIMESTAMP and the hop fields", (ext, source) => {
  const stamp = bytes("06 90 01 04 6b49d200");
  const icv = mac(source, SELECTOR, [4, 0, 8], stamp, tc());
  const signer = integrity({ level: "packet", packetIcvTypeExt: ext });
  const signed = signer.signPacket(packetOf(tc()), FROM);
  expect(hex(signed)).toBe(hex(join([4, 0, 49], stamp, [5, 0x90, ext, 37], SELECTOR, icv, tc())));
  expect(outcomes(signer, signed)).toEqual(["ok"]);
  expect(outcomes(signer, signed, { source: "192.0.2.9" })).toEqual([
    ext === 1 ? "ok" : "icv-mismatch",
  ]);
});

test.each([
  ["no TLV block", "00"],
  ["an empty TLV block", "04 0000"],
])("a TLV block that holds only ICVs is not covered, given %s", (_name, header) => {
  const signer = integrity({ level: "packet", packetIcvTypeExt: 1, timestamp: "none" });
  const signed = signer.signPacket(join(bytes(header), tc()), FROM);
  expect(hex(decodePacket(signed).tlvs[0].value)).toBe(
    hex(join(SELECTOR, mac(SELECTOR, [0], tc()))),
  );
  expect(outcomes(signer, signed)).toEqual(["ok"]);
});

test.each(["packet", "both"])("a packet with no TLV block is refused at level %s", (level) => {
  const messagesOnly = integrity().signPacket(packetOf(hello(), tc()), FROM);
  expect(outcomes(integrity({ level }), messagesOnly)).toEqual(["icv-missing"]);
  expect(outcomes(integrity({ level }), packetOf())).toEqual(["icv-missing"]);
  expect(integrity({ level }).filterPacket(messagesOnly, FROM)).toBeUndefined();
});

test("a packet is as fresh as a HELLO must be", () => {
  const signed = integrity({ level: "packet" }).signPacket(packetOf(tc()), FROM);
  const after = (ms) => outcomes(integrityAt(NOW + ms, { level: "packet" }), signed);
  expect([after(5000), after(6000)]).toEqual([["ok"], ["timestamp-stale"]]);
});

test("signing a packet again leaves one ICV for each key, and keeps another key's", () => {
  const other = integrity({ level: "packet", keys: [{ id: "k2", secret: SECRET }] });
  const own = integrity({ level: "packet" });
  let packet = packetOf(tc());
  for (const signer of [own, other, own]) packet = signer.signPacket(packet, FROM);
  expect(decodePacket(packet).tlvs.map(({ type }) => type)).toEqual([6, 5, 5]);
  expect([outcomes(own, packet), outcomes(other, packet)]).toEqual([["ok"], ["ok"]]);
});

test.each([
  ["a year ahead", "posix", 1, "6d2b0580"],
  ["too short", "posix", 1, "01"],
  ["the highest counter", new CounterState(), 0, "ffffffffffffffff"],
])(
  "a packet TIMESTAMP that came with the packet is not signed: %s",
  (_name, timestamp, typeExt, value) => {
    const tlvs = [
      { type: 6, typeExt, value: bytes(value) },
      { type: 5, typeExt: 2, value: bytes("00") },
    ];
    const signer = integrity({ level: "packet", timestamp });
    const signed = signer.signPacket(join(encodePacket({ tlvs, messages: [] }), tc()), FROM);
    expect(decodePacket(signed).tlvs.map(({ type }) => type)).toEqual([6, 5]);
    expect(outcomes(signer, signed)).toEqual(["ok"]);
    expect(outcomes(signer, signer.signPacket(packetOf(tc()), FROM))).toEqual(["ok"]);
  },
);

test("a filter that drops a message leaves no packet ICV that is now wrong", () => {
  const both = integrity({ level: "both" });
  const stale = integrityAt(NOW - 60_000).signMessage(tc());
  const packet = both.signPacket(join(bytes("08 0102"), hello(), stale), FROM);
  expect(outcomes(both, packet)).toEqual(["ok", "timestamp-stale"]);
  const { seqNum, tlvs, messages } = decodePacket(both.filterPacket(packet, FROM));
  expect([seqNum, tlvs.map(({ type }) => type), messages.length]).toEqual([0x102, [6], 1]);

  const whole = both.signPacket(packetOf(hello(), tc()), FROM);
  expect(both.filterPacket(whole, FROM)).toEqual(whole);
});

test("a signed packet with no messages passes the filter", () => {
  const signer = integrity({ level: "packet" });
  const signed = signer.signPacket(encodePacket({ seqNum: 1, messages: [] }), FROM);
  expect(signer.filterPacket(signed, FROM)).toEqual(signed);
});
