import { createHmac } from "node:crypto";
import { describe, expect, test } from "vitest";
import { decodeMessage, forwardMessage } from "../../src/index.js";
import { hex, KEYS, NOW, OTHER_SECRET, outcome, SECRET } from "../support/data.js";
import {
  FROM,
  hello,
  integrity,
  integrityAt,
  packetOf,
  tc,
  withTlvs,
} from "../support/messages.js";

const check = (verifier, message, from = FROM) => outcome(verifier.verifyMessage(message, from));
const TWO_KEYS = [...KEYS, { id: "k2", secret: OTHER_SECRET }];

test("a message type can have its own extension and limit", () => {
  const policy = { 200: { icvTypeExt: 2, maxTimestampDiff: 60 } };
  const [own, other] = [200, 201].map((type) =>
    integrity({ policy }).signMessage(tc({ type }), FROM),
  );
  const later = integrityAt(NOW + 60_000, { policy });
  expect([check(later, own), check(later, other)]).toEqual(["ok", "timestamp-stale"]);
  expect(check(later, own, { source: "192.0.2.9" })).toBe("icv-mismatch");
});

test.each([
  [0, 15],
  [3, 21],
  [254, 30],
])("at hop count %i a TC may be %i s old, and no older", (hopCount, seconds) => {
  const policy = { 1: { perHop: { seconds: 2, cap: 30 } } };
  const signed = integrity().signMessage(tc({ hopCount }));
  const at = (age) => check(integrityAt(NOW + 1000 * age, { policy }), signed);
  expect([at(seconds), at(seconds + 1)]).toEqual(["ok", "timestamp-stale"]);
});

test("a policy is never silently without effect", () => {
  expect(() => integrity({ policy: { "0x0": {} } })).toThrow('"0x0" in policy');
  expect(() => integrity({ level: "packet", policy: { 0: {} } })).toThrow("policy is for messages");
  const verifier = integrity({ refuseReplays: true, policy: { 1: { refuseReplays: undefined } } });
  const signed = verifier.signMessage(tc());
  expect([check(verifier, signed), check(verifier, signed)]).toEqual(["ok", "replayed"]);
});

describe("the replay memory", () => {
  test("is off unless asked for, and can be asked for by type", () => {
    const messages = [hello(), tc()].map((message) => integrity().signMessage(message, FROM));
    const twice = (verifier) => [...messages, ...messages].map((one) => check(verifier, one));
    expect(twice(integrity())).toEqual(["ok", "ok", "ok", "ok"]);
    expect(twice(integrity({ policy: { 0: { refuseReplays: true } } }))).toEqual([
      "ok",
      "ok",
      "replayed",
      "ok",
    ]);
  });

  test("is not fooled by changes that need no key", () => {
    const verifier = integrity({ keys: TWO_KEYS, refuseReplays: true });
    const signed = verifier.signMessage(tc());
    const cut = (tlv) => (tlv.type === 5 ? { ...tlv, value: tlv.value.subarray(0, -1) } : tlv);
    const copies = [
      forwardMessage(signed),
      withTlvs(signed, (tlvs) => tlvs.toSpliced(2, 1)),
      withTlvs(signed, (tlvs) => tlvs.map(cut)),
    ];
    expect(check(verifier, signed)).toBe("ok");
    expect(copies.map((copy) => check(verifier, copy))).toEqual(Array(3).fill("replayed"));
  });

  test("when full refuses what is new, until what it holds is stale", () => {
    let now = NOW;
    const verifier = integrity({ refuseReplays: true, replayCapacity: 2, now: () => now });
    const offer = (seqNum) => check(verifier, verifier.signMessage(tc({ seqNum })));
    expect([1, 2, 3, 1].map(offer)).toEqual(["ok", "ok", "state-full", "replayed"]);
    now += 16_000;
    expect(offer(3)).toBe("ok");
  });

  test("holds a message for as long as it is fresh", () => {
    let now = NOW - 15_000;
    const verifier = integrity({ refuseReplays: true, now: () => now });
    const signed = integrity().signMessage(tc());
    expect(check(verifier, signed)).toBe("ok");
    now = NOW + 15_999;
    expect(check(verifier, signed)).toBe("replayed");
  });
});

test("permissive mode delivers everything, and counts by reason and by key", () => {
  const under = (key) => integrity({ keys: [key] }).signMessage(tc());
  const packet = packetOf(tc(), ...TWO_KEYS.map(under), under({ id: "k1", secret: OTHER_SECRET }));
  const verifier = integrity({ keys: TWO_KEYS, permissive: true });
  expect(verifier.filterPacket(packet, FROM)).toEqual(packet);
  expect(verifier.stats()).toEqual({
    accepted: 2,
    rejected: 2,
    reasons: { "icv-missing": 1, "icv-mismatch": 1 },
    keys: { k1: 1, k2: 1 },
  });
});

test("a user's own algorithm signs and verifies under its own numbers", () => {
  const algorithm = {
    name: "hmac-sha3-256",
    length: 32,
    icv: { hashFunction: 252, cryptographicFunction: 3 },
    withKey: (secret) => (data) => createHmac("sha3-256", secret).update(data).digest(),
  };
  const own = integrity({ keys: [{ id: "k1", secret: SECRET, algorithm }] });
  const signed = own.signMessage(tc());
  expect(hex(decodeMessage(signed).tlvs[2].value)).toMatch(/^fc03026b31.{64}$/);
  expect([check(own, signed), check(integrity(), signed)]).toEqual(["ok", "key-unknown"]);
});
