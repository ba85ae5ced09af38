/**
 * The HMAC back end for Node. For a routing message, setting up `createHmac` costs several times
 * the hashing, so this makes RFC 2104's two hash calls itself. They return latin1 text because a
 * `Buffer` for each would double the cost.
 */
import { hash as oneShot } from "node:crypto";
import { hmacPads } from "./hmac-pads.js";
import type { HashName, Mac } from "./mac.js";

/** The inner hash's input. It grows to the longest input so far. */
let scratch = new Uint8Array(2048);

export function hmac(hash: HashName, secret: Uint8Array): Mac {
  const blockLength = hash === "sha384" || hash === "sha512" ? 128 : 64;
  const pads = hmacPads(secret, blockLength, (data) => oneShot(hash, data, "buffer"));
  const length = oneShot(hash, "", "buffer").length;
  const outer = new Uint8Array(blockLength + length);
  outer.set(pads.outer);

  return (data) => {
    const size = blockLength + data.length;
    if (size > scratch.length) scratch = new Uint8Array(2 * size);
    scratch.set(pads.inner);
    scratch.set(data, blockLength);
    putLatin1(oneShot(hash, scratch.subarray(0, size), "binary"), outer, blockLength);
    return putLatin1(oneShot(hash, outer, "binary"), new Uint8Array(length), 0);
  };
}

function putLatin1(text: string, target: Uint8Array, at: number): Uint8Array {
  for (let i = 0; i < text.length; i++) target[at + i] = text.charCodeAt(i);
  return target;
}
