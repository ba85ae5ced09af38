import fc from "fast-check";
import { expect, test } from "vitest";
import {
  addressBlocksOf,
  addressesOf,
  decodeMessage,
  decodePacket,
  encodeMessage,
  encodePacket,
  splitPacket,
} from "../../src/index.js";
import { scanLoneMessage } from "../../src/rfc5444/scan.js";
import { scanAddressBlocks } from "../../src/rfc5444/scan-addresses.js";
import {
  bytes,
  datagramsOf,
  hex,
  inShared,
  noShared,
  thrownBy,
  UNSIGNED,
} from "../support/data.js";
import { anyPacket, flatten, plainTlv, tc } from "../support/messages.js";

const meaning = ({ seqNum, tlvs, messages }) => ({
  seqNum,
  tlvs: tlvs?.map(plainTlv),
  messages: messages.map(flatten),
});
const regrouped = (message) => ({
  ...message,
  addressBlocks: addressBlocksOf(addressesOf(message)),
});
const unordered = (message) =>
  flatten(message).addresses.map((entry) => ({
    ...entry,
    tlvs: entry.tlvs.map((tlv) => JSON.stringify(tlv)).sort(),
  }));

test("decode(encode(x)) keeps all of x", () => {
  fc.assert(
    fc.property(anyPacket(), (packet) => {
      expect(meaning(decodePacket(encodePacket(packet)))).toEqual(meaning(packet));
    }),
  );
});

test("regrouping addresses keeps each one's TLV values", () => {
  fc.assert(
    fc.property(anyPacket(fc.nat(2)), ({ messages }) => {
      for (const message of messages) {
        expect(unordered(decodeMessage(encodeMessage(regrouped(message))))).toEqual(
          unordered(message),
        );
      }
    }),
    { numRuns: 100 },
  );
});

test("no block has an empty head or lacks mid octets, which olsrd2 and Wireshark refuse", () => {
  fc.assert(
    fc.property(anyPacket(), ({ messages }) => {
      for (const message of messages) {
        const blocks = [];
        scanAddressBlocks(scanLoneMessage(encodeMessage(message)), blocks);
        for (const { flags, headLength, tailLength } of blocks) {
          expect(headLength + tailLength).toBeLessThan(message.addressLength);
          expect(Boolean(flags & 0x80)).toBe(headLength > 0);
        }
      }
    }),
  );
});

test.each([
  ["a head", ["0a010203", "0a010405", "0a010607"], [], "03 80 02 0a01 0203 0405 0607"],
  ["a tail", ["01020307", "04050307", "06070307"], [], "03 40 02 0307 0102 0405 0607"],
  ["a head and a zero tail", ["0a010000", "0a020000", "0a030000"], [], "03 a0 01 0a 02 01 02 03"],
  ["one prefix length", ["0a010000", "0b020000"], [16, 16], "02 30 02 0a01 0b02 10"],
  ["mixed prefix lengths", ["0a010000", "0b020000"], [16, 32], "02 28 02 0a01 0b02 10 20"],
  ["a default route", ["00000000"], [0], "01 30 03 00 00"],
])("compresses %s", (_name, addresses, prefixes, expected) => {
  const block = {
    addresses: addresses.map((address, i) => ({
      address: bytes(address),
      prefixLength: prefixes[i],
    })),
    tlvs: [],
  };
  const message = encodeMessage({ type: 1, addressLength: 4, tlvs: [], addressBlocks: [block] });
  expect(hex(message.subarray(6, -2))).toBe(hex(bytes(expected)));
});

test("splits 600 addresses into three blocks, each with its share of the values", () => {
  const entries = Array.from({ length: 600 }, (_, i) => ({
    address: Uint8Array.of(10, 0, i >> 8, i),
    prefixLength: 32,
    tlvs: [{ type: 7, typeExt: 0, value: Uint8Array.of(i >> 8, i) }],
  }));
  const addresses = entries.map(({ address }) => ({ address }));
  const tlvs = [{ type: 7, values: entries.map((entry) => entry.tlvs[0].value) }];
  const message = decodeMessage(tc({ addressBlocks: [{ addresses, tlvs }] }));
  expect(message.addressBlocks.map(({ addresses }) => addresses.length)).toEqual([255, 255, 90]);
  expect(addressesOf(message)).toEqual(entries);
  const grouped = decodeMessage(tc({ addressBlocks: addressBlocksOf(entries) }));
  expect(addressesOf(grouped)).toEqual(entries);
});

test.for([UNSIGNED, inShared("captures/olsrd2/unsigned-large.pcap")])(
  "is no longer than olsrd2 on %s",
  (capture, { skip }) => {
    skip(capture !== UNSIGNED && noShared);
    const theirs = datagramsOf(capture).flatMap(({ payload }) => splitPacket(payload));
    const total = (messages) => messages.reduce((sum, message) => sum + message.length, 0);
    const decoded = theirs.map((message) => decodeMessage(message));
    expect(theirs.length).toBeGreaterThanOrEqual(370);
    expect(total(decoded.map(encodeMessage))).toBeLessThanOrEqual(total(theirs));
    expect(total(decoded.map(regrouped).map(encodeMessage))).toBeLessThanOrEqual(total(theirs));
  },
);

test("addressBlocksOf refuses an empty address", () => {
  expect(() => addressBlocksOf([{ address: bytes(""), tlvs: [] }])).toThrow("entries[0].address");
});

const one = [{ address: bytes("0a000001") }];
test.each([
  ["message.type", { type: 256 }],
  ["message.hopLimit", { hopLimit: 1.5 }],
  ["message.addressLength", { addressLength: 17 }],
  ["message.originator has 1 octets", { originator: bytes("01") }],
  ["message.tlvs[0].value", { tlvs: [{ type: 1, value: "text" }] }],
  ["message.addressBlocks must", { addressBlocks: undefined }],
  [
    "addresses[0].prefixLength",
    { addressBlocks: [{ addresses: [{ ...one[0], prefixLength: 33 }], tlvs: [] }] },
  ],
  ["tlvs[0].indexStop", { addressBlocks: [{ addresses: one, tlvs: [{ type: 1, indexStop: 1 }] }] }],
  [
    "tlvs[0].values must hold 1",
    { addressBlocks: [{ addresses: one, tlvs: [{ type: 1, values: [] }] }] },
  ],
  ["the most is 65535", { tlvs: [{ type: 1, value: new Uint8Array(65_530) }] }],
])("a caller's mistake is named: %s", (place, fields) => {
  expect(thrownBy(() => tc(fields)).message).toContain(place);
});
