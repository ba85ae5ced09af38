import { createHmac } from "node:crypto";
import { inspect } from "node:util";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  DecodeError,
  decodeMessage,
  decodePacket,
  encodePacket,
  encodeTimestamp,
  Integrity,
  Keyring,
  splitPacket,
} from "../../src/index.js";
import {
  bytes,
  datagramsOf,
  hex,
  join,
  KEYS,
  NOW,
  OTHER_SECRET,
  outcome,
  SECRET,
  thrownBy,
  UNSIGNED,
} from "../support/data.js";
import {
  anyPacket,
  FROM,
  hello,
  integrity,
  integrityAt,
  packetOf,
  tc,
} from "../support/messages.js";

const kinds = (message) =>
  decodeMessage(message).tlvs.map(({ type, typeExt }) => `${type}:${typeExt}`);
const K2 = { id: "k2", secret: OTHER_SECRET };

test("a HELLO gets the TLVs of RFC 7183 section 6.1, over RFC 7182's input", () => {
  const stamp = "06 90 01 04 6b49d200";
  const covered = bytes(`04 c0000201  03 03 02 6b31  0063 0010 00 00 0008 ${stamp}`);
  const icv = createHmac("sha256", SECRET).update(covered).digest("hex");
  expect(integrity().signMessage(bytes("0063 0008 01 02 0000"), FROM)).toEqual(
    bytes(`0063 0039 01 02 0031 ${stamp} 05 90 02 25 0303026b31 ${icv}`),
  );
});

test("signing changes nothing but the added TLVs and the sizes", () => {
  const real = fc.constantFrom(...datagramsOf(UNSIGNED).map(({ payload }) => payload));
  fc.assert(
    fc.property(
      fc.oneof(real, anyPacket(fc.integer({ min: 7, max: 255 })).map(encodePacket)),
      (packet) => {
        const input = Buffer.from(packet);
        const signed = integrity().signPacket(input, FROM);
        expect(hex(input)).toBe(hex(packet));

        const before = splitPacket(packet);
        const header = packet.length - join(...before).length;
        const undone = splitPacket(signed).map((message) => {
          const { addressLength, originator, hopLimit, hopCount, seqNum } = decodeMessage(message);
          const at =
            4 +
            (originator ? addressLength : 0) +
            [hopLimit, hopCount, seqNum, seqNum].filter((field) => field !== undefined).length;
          const copy = Buffer.from(message);
          const end = at + 2 + copy.readUInt16BE(at);
          copy.writeUInt16BE(message.length - 49, 2);
          copy.writeUInt16BE(copy.readUInt16BE(at) - 49, at);
          return join(copy.subarray(0, end - 49), copy.subarray(end));
        });
        expect(hex(join(signed.subarray(0, header), ...undone))).toBe(hex(packet));
        expect(integrity().verifyPacket(signed, FROM).map(outcome)).toEqual(before.map(() => "ok"));
      },
    ),
  );
});

test("signPacket leaves alone what has an ICV, and what shouldSign turns down", () => {
  const foreign = integrity({ keys: [K2] }).signMessage(tc());
  const forwarded = tc({ hopCount: 3 });
  const shouldSign = (message) => !decodeMessage(message).hopCount;
  const signed = splitPacket(
    integrity().signPacket(packetOf(foreign, forwarded, hello()), { ...FROM, shouldSign }),
  );
  expect(signed).toEqual([foreign, forwarded, integrity().signMessage(hello(), FROM)]);
});

test("a second signer keeps the first one's TIMESTAMP and ICV", () => {
  const twice = integrityAt(NOW + 3000, { keys: [K2] }).signMessage(integrity().signMessage(tc()));
  expect(kinds(twice)).toEqual(["1:0", "6:1", "5:1", "5:1"]);
  for (const keys of [KEYS, [K2]])
    expect(integrity({ keys }).verifyMessage(twice, FROM)).toMatchObject({
      ok: true,
      key: keys[0].id,
    });
});

test("signing twice with one key leaves one ICV", () => {
  const once = integrity().signMessage(tc());
  expect(integrity().signMessage(once)).toEqual(once);
});

test("each key signs once, with its own algorithm", () => {
  const keys = ["sha1", "sha224", "sha256", "sha384", "sha512"].map((hash) => ({
    secret: SECRET,
    algorithm: `hmac-${hash}`,
  }));
  const signed = integrity({ keys }).signMessage(tc());
  const icvs = decodeMessage(signed).tlvs.filter(({ type }) => type === 5);
  expect(icvs.map(({ value }) => [value[0], value[1], value.length - 3])).toEqual([
    [1, 3, 20],
    [2, 3, 28],
    [3, 3, 32],
    [4, 3, 48],
    [5, 3, 64],
  ]);
  for (const key of keys)
    expect(integrity({ keys: [key] }).verifyMessage(signed, FROM).ok).toBe(true);
});

test("truncation: the sender cuts, and the receiver sets the shortest", () => {
  const short = integrity({ icvLength: 8 }).signMessage(tc());
  expect(short.length).toBe(integrity().signMessage(tc()).length - 24);
  expect(outcome(integrity().verifyMessage(short, FROM))).toBe("icv-too-short");
  expect(outcome(integrity({ minIcvLength: 8 }).verifyMessage(short, FROM))).toBe("ok");
});

test("the olsrd2 profile sends no TIMESTAMP", () => {
  expect(kinds(integrity({ profile: "olsrd2" }).signMessage(hello(), FROM))).toEqual([
    "1:0",
    "5:2",
  ]);
});

test.each([
  {},
  { level: "packet" },
  { level: "both", keys: [...KEYS, { id: "x".repeat(255), secret: SECRET }] },
])("pack counts the signatures against the MTU: %#", (options) => {
  const signer = integrity(options);
  const { message, packet } = signer.overhead();
  expect(signer.signPacket(packetOf(tc()), FROM).length).toBe(1 + packet + tc().length + message);
  for (const [source, headers] of [
    ["192.0.2.1", 28],
    ["fe80::1", 48],
  ]) {
    const mtu = headers + 1 + packet + 3 * (tc().length + message);
    const messages = Array(6).fill(tc());
    const packets = signer.pack(messages, { source, mtu });
    expect(packets.map(({ length }) => length + headers)).toEqual([mtu, mtu]);
    expect(packets.flatMap((one) => signer.verifyPacket(one, { source })).map(outcome)).toEqual(
      Array(6).fill("ok"),
    );
    expect(
      signer
        .pack(messages, { source, mtu: mtu - 1 })
        .map((one) => decodePacket(one).messages.length),
    ).toEqual([2, 2, 2]);
  }
});

describe("a caller's mistake throws", () => {
  test.each([
    ["no-key", { keys: [] }],
    ["no-key", { keys: [{ secret: SECRET, algorithm: "blake2s128" }] }],
    ["key-clash", { keys: [...KEYS, { id: "k1", secret: OTHER_SECRET }] }],
    ["invalid-key", { keys: [{ secret: "text" }] }],
    ["invalid-key", { keys: [{ secret: new Uint8Array(0) }] }],
    ["invalid-key", { keys: [{ id: "x".repeat(256), secret: SECRET }] }],
    ["invalid-key", { keys: [{ secret: SECRET, algorithm: "md5" }] }],
    ["invalid-argument", { keys: undefined }],
    ["invalid-argument", { maxHelloTimestampDiff: 0 }],
    ["invalid-argument", { maxTcTimestampDiff: Number.NaN }],
    ["invalid-argument", { maxFutureSkew: -1 }],
    ["invalid-argument", { maxTCTimestampDiff: 3 }],
    ["invalid-argument", { icvLength: 3 }],
    ["invalid-argument", { minIcvLength: 3 }],
    ["invalid-argument", { profile: "olsr" }],
    ["invalid-argument", { permissive: "false" }],
    ["invalid-argument", { now: 5 }],
  ])("from the constructor: %s %#", (code, options) => {
    expect(thrownBy(() => new Integrity({ keys: KEYS, ...options })).code).toBe(code);
  });

  test("from a call", () => {
    const stamp = encodeTimestamp({ format: "posix", time: NOW });
    expect(() => integrity().signMessage(hello())).toThrow(/source is needed/);
    expect(() => integrity().verifyMessage(tc(), { source: "nowhere" })).toThrow(
      /source must be an IP address/,
    );
    expect(() => integrity().verifyPacket("text", FROM)).toThrow(/packet must be a Uint8Array/);
    expect(() => integrity().signMessage(tc().subarray(1))).toThrow(DecodeError);
    expect(() => integrity().signMessage(bytes("0103 0008 0000 0000"))).toThrow(DecodeError);
    expect(() => integrity().signMessage(tc({ tlvs: [stamp, stamp] }))).toThrow(
      /timestamp-duplicate/,
    );
    expect(() => integrityAt(Number.NaN).verifyMessage(tc(), FROM)).toThrow(/now\(\)/);
    expect(
      thrownBy(() =>
        integrity().signMessage(tc({ tlvs: [{ type: 9, value: new Uint8Array(65_480) }] })),
      ).code,
    ).toBe("too-large");
  });
});

test("secrets reach neither JSON nor the console, and the caller may wipe its copy", () => {
  const secret = Uint8Array.from(SECRET);
  const keys = new Keyring([{ id: "k1", secret }]);
  const signer = integrity({ keys });
  secret.fill(0);
  expect(signer.signMessage(tc())).toEqual(integrity().signMessage(tc()));
  const shown = [signer, keys, keys.list()]
    .map((value) => JSON.stringify(value) + inspect(value, { depth: 9, showHidden: true }))
    .join();
  expect(shown).not.toMatch(/0123456789abc|30313233|48,\s*49,\s*50/);
});
