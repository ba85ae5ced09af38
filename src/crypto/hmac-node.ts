/**
 * The HMAC back end for Node. For a routing message, setting up `createHmac` costs several times
 * the hashing, so this makes RFC 2104's two hash calls itself. They return text, two octets to a
 * code unit, because a `Buffer` for each would double the cost.
 */
import { hash as oneShot } from "node:crypto";
import { Views } from "../base/views.js";
import { hmacPads } from "./hmac-pads.js";
import type { HashName, Mac } from "./mac.js";

/** Node takes any encoding here, though its types list only four. */
const TEXT = "ucs2" as "binary";

/** The inner hash's input. It grows to the longest input so far. */
let inner = new Views(2048);

export function hmac(hash: HashName, secret: Uint8Array): Mac {
  const blockLength = hash === "sha384" || hash === "sha512" ? 128 : 64;
  const pads = hmacPads(secret, blockLength, (data) => oneShot(hash, data, "buffer"));
  const mac = new Uint8Array(oneShot(hash, "", "buffer").length);
  const outer = new Uint8Array(blockLength + mac.length);
  outer.set(pads.outer);
  const innerHashView = new DataView(outer.buffer, blockLength);
  const macView = new DataView(mac.buffer);

  return (data) => {
    const size = blockLength + data.length;
    if (size > inner.size) inner = new Views(2 * size);
    inner.whole.set(pads.inner);
    inner.whole.set(data, blockLength);
    put(oneShot(hash, inner.first(size), TEXT), innerHashView);
    put(oneShot(hash, outer, TEXT), macView);
    return mac;
  };
}

function put(text: string, target: DataView): void {
  for (let i = 0; i < text.length; i += 2) {
    target.setInt32(2 * i, text.charCodeAt(i) | (text.charCodeAt(i + 1) << 16), true);
  }
}
