/** Against other implementations: a separate one of RFC 7183, and olsrd2. */
import { expect, test } from "vitest";
import { decodeMessage, decodeTimestamp, Integrity, splitPacket } from "../../src/index.js";
import {
  bytes,
  datagramsOf,
  hex,
  inRepo,
  inShared,
  noShared,
  OLSRD2,
  outcome,
  readJson,
  utf8,
} from "../support/data.js";
import { integrityAt } from "../support/messages.js";

const { cases } = readJson(inRepo("test/data/rfc7183.json"));
const KEY_2027A = [
  {
    id: "2027a",
    secret: bytes("8c0786468c9c8c768337cb250029f920062e23e469cfefe78910becd87fb1912"),
  },
];

function verifyCapture(capture, options) {
  let now = 0;
  const integrity = new Integrity({ ...options, now: () => now });
  for (const { payload, source, time } of datagramsOf(capture)) {
    now = time;
    integrity.verifyPacket(payload, { source });
  }
  return integrity.stats();
}

test("all 192 vectors are here", () => expect(cases).toHaveLength(192));

test.each(cases)("$name: $expect", ({ message, source, now, keys, expect: expected }) => {
  const integrity = integrityAt(1000 * now, {
    keys: keys.map(({ id, secret }) => ({ id: bytes(id), secret: bytes(secret) })),
  });
  expect(outcome(integrity.verifyMessage(bytes(message), { source }))).toBe(expected);
  expect(integrity.verifyPacket(bytes(`00${message}`), { source }).map(outcome)).toEqual([
    expected,
  ]);
});

test.skipIf(noShared)("the signed mesh verifies whole", () => {
  expect(verifyCapture(inShared("vectors/rfc7183-signed.pcap"), { keys: KEY_2027A })).toMatchObject(
    { accepted: 1032, rejected: 0 },
  );
});

test.skipIf(noShared)("we sign that mesh's 1,032 messages to the same octets", () => {
  const messagesOf = (path) =>
    datagramsOf(inShared(path)).flatMap(({ payload, source }) =>
      splitPacket(payload).map((message) => ({ message, source })),
    );
  const theirs = messagesOf("vectors/rfc7183-signed.pcap").map(({ message }) => message);
  const ours = messagesOf("captures/olsrd2/unsigned-large.pcap").map(({ message, source }, i) => {
    const [{ time }] = decodeMessage(theirs[i]).tlvs.flatMap((tlv) => decodeTimestamp(tlv) ?? []);
    return integrityAt(time, { keys: KEY_2027A }).signMessage(message, { source });
  });
  expect(ours).toHaveLength(1032);
  expect(ours.map(hex)).toEqual(theirs.map(hex));
});

test("olsrd2's HELLOs lack the length octet, and its TCs are the RFC's", () => {
  const keys = [{ id: "k1", secret: utf8("public-sha256-test-key") }];
  expect(verifyCapture(OLSRD2, { keys, profile: "olsrd2" })).toMatchObject({
    accepted: 358,
    rejected: 0,
  });
  expect(verifyCapture(OLSRD2, { keys, timestamp: "none" })).toMatchObject({
    accepted: 246,
    reasons: { "icv-mismatch": 112 },
  });
  expect(verifyCapture(OLSRD2, { keys })).toMatchObject({
    accepted: 0,
    reasons: { "timestamp-missing": 358 },
  });
});

test.skipIf(noShared)("an ICV that covers another ICV fails, as it does in olsrd2", () => {
  const capture = inShared("captures/olsrd2/msg-two-icvs.pcap");
  const under = (key) => verifyCapture(capture, { keys: [key], profile: "olsrd2" }).accepted;
  expect(under({ id: "a", secret: utf8("public-first-test-key") })).toBe(144);
  expect(under({ id: "b", secret: utf8("public-second-test-key"), algorithm: "hmac-sha512" })).toBe(
    0,
  );
});
