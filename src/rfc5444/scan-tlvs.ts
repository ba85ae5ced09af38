/** Finds the TLVs of a TLV block (RFC 5444 section 5.4). */
import { u16 } from "../base/bytes.js";
import { Fault } from "../base/fault.js";
import {
  THASEXTLEN,
  THASMULTIINDEX,
  THASSINGLEINDEX,
  THASTYPEEXT,
  THASVALUE,
  TISMULTIVALUE,
} from "./format.js";

/** Where one TLV lies. Its value is `valueStart..end`. */
export interface TlvSpan {
  readonly type: number;
  readonly typeExt: number;
  readonly flags: number;
  readonly indexStart: number;
  readonly indexStop: number;
  readonly start: number;
  readonly valueStart: number;
  readonly end: number;
}

/**
 * Checks the TLV block at `start` and returns its end.
 * @param addressCount The size of the address block before it; 0 for a packet's or message's block.
 * @param found Receives the TLVs, if they are wanted.
 */
export function scanTlvBlock(
  bytes: Uint8Array,
  start: number,
  limit: number,
  addressCount: number,
  found?: TlvSpan[],
): number | Fault {
  if (start + 2 > limit) return new Fault(start, "TLV block length is cut short");
  const end = start + 2 + u16(bytes, start);
  if (end > limit) return new Fault(start, "TLV block is longer than what holds it");
  for (let at = start + 2; at < end; ) {
    const next = scanTlv(bytes, at, end, addressCount, found);
    if (typeof next !== "number") return next;
    at = next;
  }
  return end;
}

function scanTlv(
  bytes: Uint8Array,
  start: number,
  limit: number,
  addressCount: number,
  found: TlvSpan[] | undefined,
): number | Fault {
  if (start + 2 > limit) return new Fault(start, "TLV header is cut short");
  const flags = bytes[start + 1];
  const forbidden = forbiddenFlags(flags, addressCount);
  if (forbidden !== undefined) return new Fault(start + 1, forbidden);

  const indexAt = start + (flags & THASTYPEEXT ? 3 : 2);
  const lengthAt = indexAt + (flags & THASMULTIINDEX ? 2 : flags & THASSINGLEINDEX ? 1 : 0);
  const valueStart = lengthAt + (flags & THASEXTLEN ? 2 : flags & THASVALUE ? 1 : 0);
  if (valueStart > limit) return new Fault(start, "TLV header is cut short");

  // Table 5: with no index fields a TLV spans its block.
  let indexStart = 0;
  let indexStop = Math.max(addressCount - 1, 0);
  if (lengthAt > indexAt) {
    indexStart = bytes[indexAt];
    indexStop = bytes[lengthAt - 1];
    if (indexStop < indexStart) return new Fault(indexAt, "TLV index-stop is below index-start");
    if (indexStop >= addressCount) return new Fault(indexAt, "TLV index is past the last address");
  }

  const length =
    flags & THASEXTLEN ? u16(bytes, lengthAt) : flags & THASVALUE ? bytes[lengthAt] : 0;
  const end = valueStart + length;
  if (end > limit) return new Fault(lengthAt, "TLV value is longer than its block");
  if (flags & TISMULTIVALUE && length % (indexStop - indexStart + 1) !== 0) {
    return new Fault(lengthAt, "multivalue TLV does not divide among its addresses");
  }
  if (found !== undefined) {
    const typeExt = flags & THASTYPEEXT ? bytes[start + 2] : 0;
    const type = bytes[start];
    found.push({ type, typeExt, flags, indexStart, indexStop, start, valueStart, end });
  }
  return end;
}

/**
 * The combinations that section 5.4.1 rules out. A multivalue TLV with no index fields is let
 * through: the section's wording forbids it, but Appendix C.2 shows it and olsrd2 sends it.
 */
function forbiddenFlags(flags: number, addressCount: number): string | undefined {
  if (addressCount === 0 && flags & (THASSINGLEINDEX | THASMULTIINDEX | TISMULTIVALUE)) {
    return "packet or message TLV has an index or multivalue flag";
  }
  if (flags & THASSINGLEINDEX && flags & (THASMULTIINDEX | TISMULTIVALUE)) {
    return "single-index TLV has a multi-index or multivalue flag";
  }
  if (!(flags & THASVALUE) && flags & (THASEXTLEN | TISMULTIVALUE)) {
    return "TLV without a value has a length or multivalue flag";
  }
  return undefined;
}
