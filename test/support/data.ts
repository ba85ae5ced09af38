import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Dissector } from "../../src/capture/dissector.js";
import { timeOf } from "../../src/capture/frame.js";

export const inRepo = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
export const inShared = (path) => inRepo(`../shared/${path}`);
export const noShared = !existsSync(inShared("vectors"));
export const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));

export const UNSIGNED = inRepo("test/data/olsrd2-unsigned.pcap");
export const OLSRD2 = inRepo("examples/data/olsrd2-mesh.pcapng");
export const BABEL = inRepo("test/data/babel-unsigned.pcap");

export const bytes = (text) => new Uint8Array(Buffer.from(text.replace(/\s/g, ""), "hex"));
export const hex = (octets) => Buffer.from(octets).toString("hex");
export const utf8 = (text) => new TextEncoder().encode(text);
export const join = (...parts) =>
  new Uint8Array(Buffer.concat(parts.map((part) => Uint8Array.from(part))));

export const SECRET = utf8("0123456789abcdef0123456789abcdef");
export const OTHER_SECRET = utf8("another secret, just as long as it");
export const KEYS = [{ id: "k1", secret: SECRET }];
/** 2027-01-15T08:00:00Z */
export const NOW = 1_800_000_000_000;

/** The datagrams of a capture, given as a path or as octets, each with its time. */
export function datagramsOf(capture) {
  const dissector = new Dissector();
  const octets = typeof capture === "string" ? readFileSync(capture) : capture;
  return [...dissector.push(octets), ...dissector.end()].flatMap(({ datagram, frame }) =>
    datagram ? [{ ...datagram, time: timeOf(frame) }] : [],
  );
}

/** `ok`, or the reason. */
export const outcome = (verdict) => (verdict.ok ? "ok" : verdict.reason);

export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error("nothing was thrown");
}

export function flipped(octets, bit) {
  const copy = Uint8Array.from(octets);
  copy[bit >> 3] ^= 0x80 >> (bit & 7);
  return copy;
}
