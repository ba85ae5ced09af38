import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeBabelPacket, encodeBabelPacket } from "../../src/babel/index.js";
import { bytes, thrownBy } from "../support/data.js";

test("Pad1 has no length, in the body and in the trailer", () => {
  const packet = bytes("2a02 0006 00 0302abcd 00 00 0101 00");
  const pad1 = { type: 0, value: bytes("") };
  const decoded = {
    body: [pad1, { type: 3, value: bytes("abcd") }, pad1],
    trailer: [pad1, { type: 1, value: bytes("00") }],
  };
  expect([decodeBabelPacket(packet), encodeBabelPacket(decoded)]).toEqual([decoded, packet]);
});

test.each([
  ["2a02 00", 0, "header is cut short"],
  ["2b02 0000", 0, "magic"],
  ["2a03 0000", 1, "version"],
  ["2a02 0003 0100", 2, "longer than the datagram"],
  ["2a02 0001 01 00", 4, "TLV is cut short"],
  ["2a02 0003 0102 0000", 4, "TLV is cut short"],
  ["2a02 0000 1020 00", 4, "TLV is cut short"],
])("%s is malformed at offset %i", (packet, offset, cause) => {
  expect(thrownBy(() => decodeBabelPacket(bytes(packet)))).toMatchObject({
    code: "malformed",
    offset,
    message: expect.stringContaining(cause),
  });
});

test("decoding keeps all that was encoded", () => {
  const tlvs = fc.array(
    fc.record(
      {
        type: fc.integer({ min: 1, max: 255 }),
        value: fc.uint8Array({ maxLength: 255, size: "max" }),
      },
      { noNullPrototype: true },
    ),
  );
  fc.assert(
    fc.property(tlvs, tlvs, (body, trailer) => {
      expect(decodeBabelPacket(encodeBabelPacket({ body, trailer }))).toEqual({ body, trailer });
    }),
  );
});

test.each([
  [[{ type: 1, value: new Uint8Array(256) }], "body[0].value must have at most 255"],
  [[{ type: 0, value: bytes("00") }], "body[0].value must have at most 0"],
  [Array(256).fill({ type: 1, value: new Uint8Array(255) }), "the most is 65535"],
])("a caller's mistake is named: %#", (body, message) => {
  expect(() => encodeBabelPacket({ body })).toThrow(message);
});
