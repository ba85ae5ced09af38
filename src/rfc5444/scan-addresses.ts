/** Finds the parts of a message's address blocks (RFC 5444 section 5.3). */
import { Fault } from "../base/fault.js";
import * as format from "./format.js";
import type { MessageLayout } from "./scan.js";
import { scanTlvBlock, type TlvSpan } from "./scan-tlvs.js";

const { AHASFULLTAIL, AHASHEAD, AHASMULTIPRELEN, AHASSINGLEPRELEN, AHASZEROTAIL } = format;

/** Where an address block's parts lie. */
export interface BlockLayout {
  readonly start: number;
  readonly count: number;
  readonly flags: number;
  readonly headAt: number;
  readonly headLength: number;
  readonly tailAt: number;
  readonly tailLength: number;
  readonly midAt: number;
  readonly prefixAt: number;
  readonly tlvs: TlvSpan[];
}

const CUT_SHORT = "address block is cut short";

/** Checks every address block and its TLVs. `found` receives them, if they are wanted. */
export function scanAddressBlocks(
  message: MessageLayout,
  found?: BlockLayout[],
): Fault | undefined {
  for (let at = message.tlvsEnd; at < message.end; ) {
    const next = scanBlock(message, at, found);
    if (typeof next !== "number") return next;
    at = next;
  }
  return undefined;
}

function scanBlock(message: MessageLayout, start: number, found?: BlockLayout[]): number | Fault {
  const { bytes, end, addressLength } = message;
  if (start + 2 > end) return new Fault(start, CUT_SHORT);
  const count = bytes[start];
  const flags = bytes[start + 1];
  if (count === 0) return new Fault(start, "address block has no addresses");
  if (flags & AHASFULLTAIL && flags & AHASZEROTAIL) {
    return new Fault(start + 1, "address block has both tail flags");
  }
  if (flags & AHASSINGLEPRELEN && flags & AHASMULTIPRELEN) {
    return new Fault(start + 1, "address block has both prefix length flags");
  }

  let headAt = start + 2;
  if (headAt >= end) return new Fault(start, CUT_SHORT);
  const headLength = flags & AHASHEAD ? bytes[headAt++] : 0;
  let tailAt = headAt + headLength;
  if (tailAt >= end) return new Fault(start, CUT_SHORT);
  const tailLength = flags & (AHASFULLTAIL | AHASZEROTAIL) ? bytes[tailAt++] : 0;
  const midLength = addressLength - headLength - tailLength;
  if (midLength < 0) return new Fault(start, "head and tail are longer than the address");

  const midAt = tailAt + (flags & AHASFULLTAIL ? tailLength : 0);
  const prefixAt = midAt + count * midLength;
  const tlvsAt = prefixAt + (flags & AHASMULTIPRELEN ? count : flags & AHASSINGLEPRELEN ? 1 : 0);
  if (tlvsAt > end) return new Fault(start, CUT_SHORT);
  for (let at = prefixAt; at < tlvsAt; at++) {
    if (bytes[at] > 8 * addressLength) return new Fault(at, "prefix is longer than the address");
  }

  if (found === undefined) return scanTlvBlock(bytes, tlvsAt, end, count);
  const tlvs: TlvSpan[] = [];
  found.push({
    start,
    count,
    flags,
    headAt,
    headLength,
    tailAt,
    tailLength,
    midAt,
    prefixAt,
    tlvs,
  });
  return scanTlvBlock(bytes, tlvsAt, end, count, tlvs);
}
