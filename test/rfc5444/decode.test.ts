import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { addressesOf, DecodeError, decodeMessage, decodePacket } from "../../src/index.js";
import { be16 } from "../support/captures.js";
import {
  bytes,
  datagramsOf,
  hex,
  inRepo,
  inShared,
  join,
  noShared,
  readJson,
  thrownBy,
  UNSIGNED,
} from "../support/data.js";
import { flatten, mutationsOf, plainTlv, tc } from "../support/messages.js";

/** A packet with one IPv4 TC whose body, from its TLV block on, is `body`. */
const packetWith = (body) => join(bytes("00 0103"), be16(4 + bytes(body).length), bytes(body));
const TWO = "0000 02 00 0a000001 0a000002";

test.skipIf(noShared)("the 37 packets of the 2010 interop decode to their listed fields", () => {
  const { vectors } = readJson(inShared("vectors/interop2010.json"));
  const listed = (tlvs) => tlvs.map((tlv) => ({ ...tlv, value: tlv.value ?? "" }));
  expect(vectors).toHaveLength(37);
  for (const vector of vectors) {
    const { seqNum = null, tlvs = [], messages } = decodePacket(bytes(vector.hex));
    expect([seqNum, listed(tlvs.map(plainTlv))], vector.name).toEqual([vector.seqno, vector.tlvs]);
    expect(
      messages.map(flatten).map((message) => ({
        type: message.type,
        addressLength: message.addressLength,
        originator: message.originator ? hex(message.originator) : null,
        hopLimit: message.hopLimit ?? null,
        hopCount: message.hopCount ?? null,
        seqno: message.seqNum ?? null,
        tlvs: listed(message.tlvs),
        addresses: message.addresses.map((entry) => ({ ...entry, tlvs: listed(entry.tlvs) })),
      })),
      vector.name,
    ).toEqual(vector.messages.map(({ flags: _, ...message }) => message));
  }
});

test.each(readJson(inRepo("test/data/rfc5444-edges.json")))(
  "edge: $name",
  ({ packet, wellFormed }) => {
    const decode = () => decodePacket(bytes(packet));
    if (wellFormed) expect(decode).not.toThrow();
    else expect(decode).toThrow(DecodeError);
  },
);

test.each([
  ["packet is empty", 0, bytes("")],
  ["version is not 0", 0, bytes("10")],
  ["sequence number is cut short", 1, bytes("0800")],
  ["TLV block is longer", 1, bytes("04 0003 0100")],
  ["message header is cut short", 1, bytes("00 0103")],
  ["less than its header", 3, bytes("00 01f3 0006 0000")],
  ["cut short of its size", 3, bytes("00 0103 0010 0000")],
  ["TLV header is cut short", 7, packetWith("0002 0190")],
  ["value is longer", 9, packetWith("0003 011005")],
  ["index or multivalue flag", 8, packetWith("0003 014000")],
  ["without a value", 8, packetWith("0002 0108")],
  ["no addresses", 7, packetWith("0000 0000 0000")],
  ["both tail flags", 8, packetWith("0000 0160 00 0000")],
  ["both prefix length flags", 8, packetWith("0000 0118 0a000001 20 0000")],
  ["head and tail are longer", 7, packetWith("0000 01c0 03 0a0000 02 0001 0000")],
  ["prefix is longer", 13, packetWith("0000 0110 0a000001 21 0000")],
  ["address block is cut short", 7, packetWith("0000 0200 0a000001 0000")],
  ["single-index TLV", 20, packetWith(`${TWO} 0005 0760 000001`)],
  ["past the last address", 21, packetWith(`${TWO} 0004 0720 0002`)],
  ["below index-start", 21, packetWith(`${TWO} 0005 0734 0100 00`)],
  ["does not divide", 21, packetWith(`${TWO} 0006 0714 03 aabbcc`)],
])("names the cause and the place: %s", (cause, offset, packet) => {
  expect(thrownBy(() => decodePacket(packet))).toMatchObject({
    code: "malformed",
    offset,
    message: expect.stringContaining(cause),
  });
});

test("a TLV with no index spans its own block, and extensions stay apart", () => {
  const [message] = decodePacket(packetWith(`${TWO} 000a 0714 02 aabb 0790 01 01 cc`)).messages;
  expect(addressesOf(message).map(({ tlvs }) => tlvs.map(plainTlv))).toEqual(
    ["aa", "bb"].map((value) => [
      { type: 7, typeExt: 0, value },
      { type: 7, typeExt: 1, value: "cc" },
    ]),
  );
});

test("reads an empty head, a whole-address head and reserved bits", () => {
  const [message] = decodePacket(
    packetWith("0000 0187 00 0a000001 0002 0703 0280 04 0a000002 0000"),
  ).messages;
  expect(flatten(message).addresses.map(({ address }) => address)).toEqual([
    "0a000001",
    "0a000002",
    "0a000002",
  ]);
});

test("the result shares no memory with a Buffer that was passed in", () => {
  const input = Buffer.from(tc());
  const message = decodeMessage(input);
  input.fill(0xee);
  expect(message).toEqual(decodeMessage(tc()));
});

test("a lone message may have nothing after it", () => {
  expect(() => decodeMessage(join(tc(), [0]))).toThrow(/octets follow the message/);
});

test("damaged packets throw nothing but DecodeError", () => {
  const samples = datagramsOf(UNSIGNED).map(({ payload }) => payload);
  fc.assert(
    fc.property(mutationsOf(samples), (packet) => {
      try {
        decodePacket(packet);
      } catch (error) {
        expect(error).toBeInstanceOf(DecodeError);
        expect(error.offset).toBeLessThanOrEqual(packet.length);
      }
    }),
    { numRuns: 3000 },
  );
});

describe("a small packet cannot buy much memory", () => {
  const manyZeros = "ff 20 04 0000";
  test("by blocks of 255 addresses in five octets", () => {
    expect(
      decodePacket(packetWith(`0000 ${manyZeros}`)).messages[0].addressBlocks[0].addresses,
    ).toHaveLength(255);
    expect(thrownBy(() => decodePacket(packetWith(`0000 ${manyZeros.repeat(200)}`))).code).toBe(
      "too-large",
    );
  });

  test("by thousands of TLVs that span them", () => {
    const [message] = decodePacket(
      packetWith(`0000 ff2004 7530 ${"071400".repeat(10_000)}`),
    ).messages;
    expect(message.addressBlocks[0].tlvs.filter((tlv) => tlv.values === undefined)).toHaveLength(
      10_000,
    );
    expect(thrownBy(() => addressesOf(message)).code).toBe("too-large");
  });
});
