/** Captured traffic, and the two yardsticks that every rate is set beside. */

import { createHmac, hash } from "node:crypto";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { formatAddress } from "meshseal";
import { Dissector } from "../dist/capture/dissector.js";
import type { Work } from "./measure.js";

export interface Captured {
  payload: Uint8Array;
  source: string;
  destination: string;
}

export const CLI = fileURLToPath(new URL("../dist/cli/main.js", import.meta.url));
export const SECRET = new Uint8Array(32).fill(7);
export const KEYS = [{ id: "k1", secret: SECRET }];
export const OLSRD2_TRAFFIC = new URL("../test/data/olsrd2-unsigned.pcap", import.meta.url);
export const BABEL_TRAFFIC = new URL("../test/data/babel-unsigned.pcap", import.meta.url);

export function readTraffic(capture: URL): Captured[] {
  return [...new Dissector().push(readFileSync(capture))].flatMap(({ datagram }) =>
    datagram === undefined
      ? []
      : {
          payload: Uint8Array.from(datagram.payload),
          source: formatAddress(datagram.source),
          destination: formatAddress(datagram.destination),
        },
  );
}

export function hmacLoop(messages: Uint8Array[]): Work {
  return {
    name: "bare createHmac loop",
    items: messages.length,
    run() {
      for (const message of messages) createHmac("sha256", SECRET).update(message).digest();
    },
  };
}

/** An HMAC's two hashes, over inputs that are ready: what no verifier here can beat. */
export function hashFloor(messages: Uint8Array[]): Work {
  const inner = messages.map((message) => new Uint8Array(64 + message.length));
  const outer = new Uint8Array(96);
  return {
    name: "bare hash calls (the floor)",
    items: messages.length,
    run() {
      for (const input of inner) {
        hash("sha256", input, "ucs2" as "binary");
        hash("sha256", outer, "ucs2" as "binary");
      }
    },
  };
}
