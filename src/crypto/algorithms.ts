/** The built-in MAC algorithms, by name. */
import { blake2b, blake2s } from "@noble/hashes/blake2.js";
import { hmac } from "#hmac";
import type { HashName, MacAlgorithm } from "./mac.js";

/** RFC 7182 section 13.12. */
const HMAC = 3;

function hmacWith(hash: HashName, length: number, hashFunction?: number): MacAlgorithm {
  return {
    name: `hmac-${hash}`,
    length,
    ...(hashFunction !== undefined && { icv: { hashFunction, cryptographicFunction: HMAC } }),
    withKey: (secret) => hmac(hash, secret),
  };
}

/** Keyed BLAKE2 (RFC 7693). The length is a parameter of the hash, not a cut of a longer one. */
function keyedBlake2(variant: "s" | "b", length: number): MacAlgorithm {
  const name = `blake2${variant}${8 * length}`;
  const [hash, maxKey] = variant === "s" ? [blake2s, 32] : [blake2b, 64];
  return {
    name,
    length,
    withKey(key) {
      if (key.length > maxKey) throw new Error(`${name} takes at most ${maxKey} octets`);
      return (data) => hash(data, { key, dkLen: length });
    },
  };
}

export const HMAC_SHA256 = hmacWith("sha256", 32, 3);

export const ALGORITHMS: readonly MacAlgorithm[] = [
  HMAC_SHA256,
  hmacWith("sha1", 20, 1),
  hmacWith("sha224", 28, 2),
  hmacWith("sha384", 48, 4),
  hmacWith("sha512", 64, 5),
  hmacWith("ripemd160", 20),
  keyedBlake2("s", 16),
  keyedBlake2("s", 32),
  keyedBlake2("b", 32),
  keyedBlake2("b", 64),
];

/** A name without what people vary: case, separators, and "hmac" before the name of a hash. */
function plainName(name: string): string {
  return name
    .toLowerCase()
    .replace(/[-_/\s]/g, "")
    .replace(/^hmac(?!blake)/, "");
}

export function findAlgorithm(name: string, among = ALGORITHMS): MacAlgorithm | undefined {
  return among.find((algorithm) => plainName(algorithm.name) === plainName(name));
}
