import fc from "fast-check";
import {
  addressesOf,
  decodeMessage,
  encodeMessage,
  Integrity,
  parseAddress,
} from "../../src/index.js";
import { bytes, hex, join, KEYS, NOW } from "./data.js";

export const FROM = { source: "192.0.2.1" };

const validity = { type: 1, value: bytes("64") };
const block = {
  addresses: ["192.0.2.2", "192.0.2.3"].map((address) => ({ address: parseAddress(address) })),
  tlvs: [{ type: 3, values: [bytes("01"), bytes("02")] }],
};
const base = {
  addressLength: 4,
  originator: parseAddress("192.0.2.1"),
  tlvs: [validity],
  addressBlocks: [block],
};

export const hello = (fields = {}) => encodeMessage({ ...base, type: 0, ...fields });
export const tc = (fields = {}) =>
  encodeMessage({ ...base, type: 1, hopLimit: 255, hopCount: 0, seqNum: 7, ...fields });
export const packetOf = (...messages) => join([0], ...messages);
export const integrityAt = (time, options = {}) =>
  new Integrity({ keys: KEYS, now: () => time, ...options });
export const integrity = (options = {}) => integrityAt(NOW, options);

/** A message with its TLV list changed. Sound for signed ones only if we encoded them. */
export function withTlvs(message, change) {
  const decoded = decodeMessage(message);
  return encodeMessage({ ...decoded, tlvs: change(decoded.tlvs) });
}

export const plainTlv = ({ type, typeExt = 0, value }) => ({
  type,
  typeExt,
  value: value && hex(value),
});

/** A message's meaning, apart from how its addresses fall into blocks. */
export function flatten(message) {
  const { addressBlocks: _, ...header } = message;
  return {
    ...header,
    tlvs: message.tlvs.map(plainTlv),
    addresses: addressesOf(message).map(({ address, prefixLength, tlvs }) => ({
      address: hex(address),
      prefixLength: prefixLength ?? 8 * message.addressLength,
      tlvs: tlvs.map(plainTlv),
    })),
  };
}

const octet = fc.integer({ min: 0, max: 255 });
const word = fc.integer({ min: 0, max: 0xffff });
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined });
const exactly = (length) => fc.uint8Array({ minLength: length, maxLength: length });
const anyValue = fc.oneof(
  { weight: 9, arbitrary: fc.uint8Array({ maxLength: 6 }) },
  { weight: 1, arbitrary: exactly(300) },
);

function anyBlock(length, type) {
  // Few different octets, so that heads and tails are often shared.
  const alike = fc.array(fc.constantFrom(0, 0, 0, 10), { minLength: length, maxLength: length });
  return fc
    .record({
      template: alike,
      count: fc.oneof(
        { weight: 9, arbitrary: fc.integer({ min: 1, max: 6 }) },
        { weight: 1, arbitrary: fc.integer({ min: 254, max: 520 }) },
      ),
      varies: fc.array(fc.nat(length - 1), { maxLength: 3 }),
      prefixes: fc.array(maybe(fc.nat(8 * length)), { minLength: 1, maxLength: 3 }),
      tlvs: fc.array(
        fc.record({
          type,
          typeExt: maybe(octet),
          value: maybe(anyValue),
          range: maybe(fc.tuple(word, word)),
          multi: fc.nat(3),
        }),
        { maxLength: 4 },
      ),
    })
    .map(({ template, count, varies, prefixes, tlvs }) => ({
      addresses: Array.from({ length: count }, (_, i) => ({
        address: Uint8Array.from(template, (value, at) => (varies.includes(at) ? i + at : value)),
        prefixLength: prefixes[i % prefixes.length],
      })),
      tlvs: tlvs.map(({ range, multi, value, ...tlv }) => {
        const [indexStart, indexStop] = range?.map((n) => n % count).sort((a, b) => a - b) ?? [];
        if (multi < 2) return { ...tlv, indexStart, indexStop, value };
        const size = range ? indexStop - indexStart + 1 : count;
        const values = Array.from({ length: size }, (_, i) =>
          new Uint8Array(multi - 1).fill(i >> 1),
        );
        return { ...tlv, indexStart, indexStop, values };
      }),
    }));
}

const anyTlvs = (type) =>
  fc.array(fc.record({ type, typeExt: maybe(octet), value: maybe(anyValue) }), { maxLength: 4 });

/** Any well-formed packet whose TLV types come from `type`. */
export function anyPacket(type = octet, addressLength = fc.integer({ min: 1, max: 16 })) {
  const message = addressLength.chain((length) =>
    fc.record({
      type: fc.oneof(fc.nat(1), octet),
      addressLength: fc.constant(length),
      originator: maybe(exactly(length)),
      hopLimit: maybe(octet),
      hopCount: maybe(octet),
      seqNum: maybe(word),
      tlvs: anyTlvs(type),
      addressBlocks: fc.array(anyBlock(length, type), { maxLength: 2 }),
    }),
  );
  return fc.record({
    seqNum: maybe(word),
    tlvs: maybe(anyTlvs(type)),
    messages: fc.array(message, { maxLength: 3 }),
  });
}

/** `sample` with a few octets changed, and perhaps cut. */
export function mutationsOf(samples) {
  return fc
    .tuple(
      fc.constantFrom(...samples),
      fc.array(fc.tuple(fc.nat(), octet), { maxLength: 4 }),
      maybe(fc.nat()),
    )
    .map(([sample, changes, cut]) => {
      const copy = Uint8Array.from(sample);
      for (const [at, value] of changes) copy[at % copy.length] = value;
      return copy.subarray(0, cut === undefined || cut % 3 > 0 ? copy.length : cut % copy.length);
    });
}
