import { Integrity, type IntegrityOptions, splitPacket } from "meshseal";
import { compare, ensure, type Work } from "./measure.js";
import { hashFloor, hmacLoop, KEYS, OLSRD2_TRAFFIC, readTraffic, SECRET } from "./traffic.js";

export function run(): void {
  const signer = new Integrity({ keys: KEYS });
  const unsigned = readTraffic(OLSRD2_TRAFFIC);
  const signed = unsigned.map((packet) => ({
    ...packet,
    payload: signer.signPacket(packet.payload, packet),
  }));
  const messages = signed.flatMap(({ payload }) => splitPacket(payload));
  const items = messages.length;

  const verifying = (name: string, expected: string, options: Partial<IntegrityOptions>): Work => {
    const limits = { maxHelloTimestampDiff: 3600, maxTcTimestampDiff: 3600 };
    const verifier = new Integrity({ keys: KEYS, ...limits, ...options });
    const run = (): void => {
      for (const packet of signed) verifier.verifyPacket(packet.payload, packet);
    };
    run();
    const { accepted, reasons } = verifier.stats();
    ensure({ accepted, ...reasons }[expected] === items, `not all ${expected}`);
    return { name, items, run };
  };
  const accepting = verifying("verifyPacket", "accepted", {});
  const signing = (): void => {
    for (const packet of unsigned) signer.signPacket(packet.payload, packet);
  };

  compare(`RFC 7183, for each of ${items} messages of a real olsrd2 mesh`, [
    hmacLoop(messages),
    hashFloor(messages),
    accepting,
    { name: "signPacket", items, run: signing },
  ]);
  const many = Array.from({ length: 10_000 }, (_, i) => ({ id: `other${i}`, secret: SECRET }));
  compare("Refusals and idle keys, beside accepting", [
    accepting,
    verifying("refusing a stale message", "timestamp-stale", { now: () => Date.now() + 1e8 }),
    verifying("refusing an unknown key", "key-unknown", { keys: many.slice(0, 1) }),
    verifying("accepting, with 10,000 other keys", "accepted", { keys: [...many, ...KEYS] }),
  ]);
}
