/** Whether the cost of an octet stays the same as messages grow, whatever fills them. */
import { decodeMessage, encodeMessage, Integrity, type Message } from "meshseal";
import { ensure, nanosecondsPerItem } from "./measure.js";
import { KEYS, SECRET } from "./traffic.js";

const SIZES = [1000, 8000, 64_000];
const FROM = { source: "fe80::1" };
const TURN_MS = 100;

function many<T>(count: number, make: (i: number) => T): T[] {
  return Array.from({ length: Math.floor(count) }, (_, i) => make(i));
}

const addresses = (count: number): Message["addressBlocks"][number]["addresses"] =>
  many(count, (i) => ({ address: Uint8Array.of(i % 251, i >> 8, i % 253, i), prefixLength: 32 }));

/** Each takes about `size` octets. */
const SHAPES: Record<string, (size: number) => Partial<Message>> = {
  "one long value": (size) => ({ tlvs: [{ type: 200, value: new Uint8Array(size) }] }),
  "empty TLVs": (size) => ({ tlvs: many(size / 2, () => ({ type: 200 })) }),
  addresses: (size) => ({ addressBlocks: [{ addresses: addresses(size / 4), tlvs: [] }] }),
  "TLVs that span 100 addresses": (size) => ({
    addressBlocks: [{ addresses: addresses(100), tlvs: many(size / 2 - 200, () => ({ type: 9 })) }],
  }),
  "ICVs of other keys": (size) => ({
    tlvs: many(size / 9, (i) => ({ type: 5, typeExt: 1, value: Uint8Array.of(3, 3, 2, 255, i) })),
  }),
};

export function run(): void {
  const integrity = new Integrity({ keys: KEYS, maxTcTimestampDiff: 3600 });
  const stranger = new Integrity({ keys: [{ id: KEYS[0].id, secret: SECRET.map(() => 1) }] });
  console.log(`\nThe cost of an octet at ${SIZES.join(", ")} octets, as a multiple of the first`);
  for (const [shape, fill] of Object.entries(SHAPES)) {
    const messages = SIZES.map((size) => {
      const base = { type: 1, addressLength: 4, tlvs: [], addressBlocks: [] };
      const plain = encodeMessage({ ...base, ...fill(size) });
      const signed = integrity.signMessage(plain);
      ensure(integrity.verifyMessage(signed, FROM).ok, `${shape} is not accepted`);
      return { plain, signed, forged: stranger.signMessage(plain) };
    });
    const works: Record<string, (message: (typeof messages)[number]) => unknown> = {
      accept: ({ signed }) => integrity.verifyMessage(signed, FROM),
      refuse: ({ forged }) => integrity.verifyMessage(forged, FROM),
      sign: ({ plain }) => integrity.signMessage(plain),
      decode: ({ signed }) => decodeMessage(signed),
    };
    const cells = Object.entries(works).map(([name, work]) => {
      const costs = messages.map((one) =>
        Math.min(
          ...many(3, () =>
            nanosecondsPerItem({ name, items: one.signed.length, run: () => work(one) }, TURN_MS),
          ),
        ),
      );
      return `${name} ${costs.map((cost) => (cost / costs[0]).toFixed(1)).join(" ")}`;
    });
    console.log(`  ${shape.padEnd(30)}${cells.join("   ")}`);
  }
}
