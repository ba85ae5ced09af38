import { createHmac } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { hmac } from "#hmac";
import { findAlgorithm } from "../../src/crypto/algorithms.js";
import { runOf } from "../../src/crypto/mac-run.js";
import { bytes, flipped, hex, join, utf8 } from "../support/data.js";

const mac = (name, key, data) => hex(findAlgorithm(name).withKey(key)(data));
const repeat = (octet, count) => bytes(octet.repeat(count));

test.each([
  [
    1,
    repeat("0b", 20),
    utf8("Hi There"),
    "b0344c61d8db38535ca8afceaf0bf12b881dc200c9833da726e9376c2e32cff7",
  ],
  [
    2,
    utf8("Jefe"),
    utf8("what do ya want for nothing?"),
    "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843",
  ],
  [
    3,
    repeat("aa", 20),
    repeat("dd", 50),
    "773ea91e36800e46854db8ebd09181a72959098b3ef8c122d9635514ced565fe",
  ],
  [
    4,
    Uint8Array.from({ length: 25 }, (_, i) => i + 1),
    repeat("cd", 50),
    "82558a389a443c0ea4cc819899f2083a85f0faa3e578f8077a2e3ff46729665b",
  ],
  [5, repeat("0c", 20), utf8("Test With Truncation"), "a3b6167473100ee06e0c796c2955552b"],
  [
    6,
    repeat("aa", 131),
    utf8("Test Using Larger Than Block-Size Key - Hash Key First"),
    "60e431591ee0b67f0d8a26aacbf5b77f8e0bc6213728c5140546040f0ee37f54",
  ],
  [
    7,
    repeat("aa", 131),
    utf8(
      "This is a test using a larger than block-size key and a larger than block-size data. The key needs to be hashed before being used by the HMAC algorithm.",
    ),
    "9b09ffa71b942fcb27635fbcd5b0e944bfdc63644f0713938a7f51535c3a35e2",
  ],
])("HMAC-SHA-256 gives RFC 4231 case %i", (_case, key, data, expected) => {
  expect(mac("hmac-sha256", key, data).slice(0, expected.length)).toBe(expected);
});

test.each([
  ["sha224", "a30e01098bc6dbbf45690f3a7e9e6d0f8bbea2a39e6148008fd05e44"],
  [
    "sha384",
    "af45d2e376484031617f78d2b58a6b1b9c7ef464f5a01b47e42ec3736322445e8e2240ca5e69e2c78b3239ecfab21649",
  ],
  [
    "sha512",
    "164b7a7bfcf819e2e395fbe73b56e0a387bd64222e831fd610270cd7ea2505549758bf75c05a994a6d034f65f8f0e6fdcaeab1a34d4a6b4b636e070a38bce737",
  ],
])("HMAC with %s gives RFC 4231 case 2", (hash, expected) => {
  expect(mac(hash, utf8("Jefe"), utf8("what do ya want for nothing?"))).toBe(expected);
});

test.each(["sha1", "sha224", "sha256", "sha384", "sha512", "ripemd160"])(
  "%s agrees with createHmac",
  (hash) => {
    const key = fc
      .oneof(fc.constantFrom(63, 64, 65, 127, 128, 129), fc.integer({ min: 1, max: 300 }))
      .chain((n) => fc.uint8Array({ minLength: n, maxLength: n }));
    const length = fc.oneof(fc.nat(300), fc.nat(70_000));
    fc.assert(
      fc.property(key, fc.array(length, { minLength: 1, maxLength: 3 }), (secret, lengths) => {
        const keyed = findAlgorithm(hash).withKey(secret);
        const inputs = lengths.map((n) => Buffer.alloc(n, secret));
        expect(inputs.map((data) => hex(keyed(data)))).toEqual(
          inputs.map((data) => createHmac(hash, secret).update(data).digest("hex")),
        );
      }),
      { numRuns: 60 },
    );
  },
);

test("finds an algorithm however its name is typed", () => {
  const typed = ["HMAC-SHA-256", "hmac_sha256", "HmacSHA256", "sha256", "hmac sha256"];
  expect(new Set(typed.map((name) => findAlgorithm(name).name))).toEqual(new Set(["hmac-sha256"]));
  expect(findAlgorithm("BLAKE2s-128").name).toBe("blake2s128");
  expect(["md5", "hmac-blake2s128", ""].map((name) => findAlgorithm(name))).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
});

test("a MAC matches its prefixes and nothing else, also when keys take turns", () => {
  const hashes = fc.constantFrom("sha1", "sha224", "sha256", "sha384", "sha512");
  const octets = fc.uint8Array({ minLength: 1, maxLength: 300 });
  fc.assert(
    fc.property(hashes, octets, octets, fc.nat(), (hash, secret, data, pick) => {
      const [run, other] = [secret, join(secret, [1])].map((key) => runOf(hmac(hash, key)));
      const matches = (one, shown) => {
        one.begin().bytes(data);
        return one.matches(join([0], shown, [0]), 1, 1 + shown.length);
      };
      const whole = createHmac(hash, secret).update(data).digest();
      const cut = whole.subarray(0, 1 + (pick % whole.length));
      expect([
        matches(run, cut),
        matches(other, whole),
        matches(run, whole),
        matches(run, flipped(cut, pick % (8 * cut.length))),
        matches(run, flipped(cut, 8 * cut.length - 1)),
        matches(run, join(whole, [0])),
      ]).toEqual([true, false, true, false, false, false]);
    }),
  );
});
