/** Copies a message or a packet header with TLVs taken out or put in, and nothing else changed. */
import type { Writer } from "../base/writer.js";
import { setSize } from "./encode-tlvs.js";
import { PHASTLV } from "./format.js";
import type { MessageLayout, PacketLayout } from "./scan.js";
import type { TlvSpan } from "./scan-tlvs.js";

/** Picks among the ICV and TIMESTAMP TLVs. */
export type TlvTest = (tlv: TlvSpan) => boolean;

/** Writes `message` less the TLVs that `drop` picks, with the encoded TLVs `added` after the rest. */
export function spliceMessage(
  out: Writer,
  message: MessageLayout,
  drop: TlvTest,
  added: Uint8Array,
): void {
  const { bytes, start, end, tlvsAt, tlvsEnd } = message;
  const at = out.length;
  let from = writeUpToLastDropped(out, message, start, drop);
  if (added.length > 0) {
    out.bytes(bytes, from, tlvsEnd).bytes(added);
    from = tlvsEnd;
  }
  const size = out.bytes(bytes, from, end).length - at;
  const growth = size - (end - start);
  setSize(out, at + 2, size, "the signed message");
  out.setU16(at + tlvsAt - start, tlvsEnd - tlvsAt - 2 + growth);
}

/** The same for a packet's header. A TLV block that ends up empty is left out (RFC 7182 8.1). */
export function splicePacketHeader(
  out: Writer,
  packet: PacketLayout,
  drop: TlvTest,
  added: Uint8Array,
): void {
  const { bytes, tlvsAt, messagesAt } = packet;
  const at = out.length;
  const blockAt = at + tlvsAt;
  out.bytes(bytes, writeUpToLastDropped(out, packet, 0, drop), messagesAt);
  if (messagesAt === tlvsAt) out.u16(0);
  const size = out.bytes(added).length - blockAt - 2;
  setSize(out, blockAt, size, "the packet's TLV block");
  out.setU8(at, size === 0 ? bytes[0] & ~PHASTLV : bytes[0] | PHASTLV);
  if (size === 0) out.reset(blockAt);
}

/** Returns where the octets start that are still to be written. */
function writeUpToLastDropped(
  out: Writer,
  { bytes, securityTlvs }: MessageLayout | PacketLayout,
  start: number,
  drop: TlvTest,
): number {
  let from = start;
  for (let i = 0; i < securityTlvs.length; i++) {
    const tlv = securityTlvs[i];
    if (!drop(tlv)) continue;
    out.bytes(bytes, from, tlv.start);
    from = tlv.end;
  }
  return from;
}
