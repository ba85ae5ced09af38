import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  DecodeError,
  decodeMessage,
  decodePacket,
  decodeTime,
  encodeTime,
  forwardMessage,
  messageTypeName,
  packMessages,
  splitPacket,
  tlvName,
} from "../../src/index.js";
import { bytes, hex, thrownBy } from "../support/data.js";
import { hello, tc } from "../support/messages.js";

describe("RFC 5497 times", () => {
  test("every code survives, and the largest does not overflow", () => {
    for (let code = 0; code < 256; code++)
      expect(encodeTime(decodeTime(Uint8Array.of(code)))[0]).toBe(code);
    expect(["00", "58", "64", "ff"].map((code) => decodeTime(bytes(code)))).toEqual([
      1 / 1024,
      2,
      6,
      15 * 2 ** 18,
    ]);
  });

  test("rounds up, and refuses what cannot be written", () => {
    expect(decodeTime(encodeTime(6.01))).toBe(6.5);
    for (const seconds of [0, -1, Number.NaN, 4e6])
      expect(() => encodeTime(seconds)).toThrow(/seconds/);
  });

  test("may depend on the hop count", () => {
    const value = bytes("58 02 60 05 64");
    expect([0, 2, 3, 5, 6, undefined].map((hops) => decodeTime(value, hops))).toEqual([
      2, 2, 4, 4, 6, 6,
    ]);
    for (const bad of ["", "5802", "5805600564", "58ff64"])
      expect(() => decodeTime(bytes(bad))).toThrow(DecodeError);
  });
});

test("names follow the registry and the type extension", () => {
  expect([0, 1, 2].map(messageTypeName)).toEqual(["HELLO", "TC", undefined]);
  expect([tlvName("message", 7), tlvName("address", 7, 224), tlvName("packet", 7)]).toEqual([
    "MPR_WILLING",
    "LINK_METRIC",
    undefined,
  ]);
  expect([tlvName("message", 1, 1), tlvName("message", 8, 1)]).toEqual([undefined, "CONT_SEQ_NUM"]);
});

describe("forwarding", () => {
  test("changes the hop fields alone, also in an encoding that is not ours", () => {
    const message = Buffer.from(bytes("01 63 000d 05 02 0005 01 18 0001 64"));
    expect(hex(forwardMessage(message))).toBe("0163000d040300050118000164");
    expect(message[4]).toBe(5);
  });

  test("stops at the last hop", () => {
    const last = [{ hopLimit: 1 }, { hopLimit: 0 }, { hopCount: 254 }, { hopCount: 255 }];
    for (const fields of last) expect(forwardMessage(tc(fields))).toBeUndefined();
    expect(decodeMessage(forwardMessage(tc({ hopLimit: 2, hopCount: 253 })))).toMatchObject({
      hopLimit: 1,
      hopCount: 254,
    });
  });
});

describe("packing", () => {
  test("keeps every message in order, and fills each packet", () => {
    fc.assert(
      fc.property(
        fc.array(fc.nat(200), { maxLength: 30 }),
        fc.integer({ min: 260, max: 900 }),
        (sizes, maxSize) => {
          const messages = sizes.map((size) =>
            tc({ tlvs: [{ type: 9, value: new Uint8Array(size) }] }),
          );
          const packets = packMessages(messages, { maxSize, seqNum: 0xffff });
          expect(packets.flatMap(splitPacket)).toEqual(messages);
          for (const [i, packet] of packets.entries()) {
            expect(packet.length).toBeLessThanOrEqual(maxSize);
            expect(decodePacket(packet).seqNum).toBe((0xffff + i) % 0x10000);
            if (i > 0)
              expect(packets[i - 1].length + splitPacket(packet)[0].length).toBeGreaterThan(
                maxSize,
              );
          }
        },
      ),
    );
  });

  test("a message that cannot fit is an error, or goes alone", () => {
    const messages = [hello(), tc({ tlvs: [{ type: 9, value: new Uint8Array(200) }] }), hello()];
    expect(thrownBy(() => packMessages(messages, { maxSize: 100 }))).toMatchObject({
      code: "too-large",
      message: expect.stringContaining("messages[1]"),
    });
    expect(packMessages(messages, { maxSize: 100, allowOversize: true })).toHaveLength(3);
  });
});
