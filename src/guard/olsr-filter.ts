/** RFC 7183 on behalf of an NHDP or OLSRv2 daemon. */
import { Fault, orThrow } from "../base/fault.js";
import type { Datagram } from "../capture/datagram.js";
import { isIcv } from "../integrity/icv-keys.js";
import type { Integrity } from "../integrity/integrity.js";
import { addressKey } from "../net/address.js";
import { ABSENT } from "../rfc5444/format.js";
import { MessageType } from "../rfc5444/names.js";
import { messageEnd, scanMessage, scanPacketHeader } from "../rfc5444/scan.js";
import type { Judged, PayloadFilter } from "./filter.js";
import type { Decision } from "./netlink.js";

const MAX_ORIGINATORS = 16;

export class OlsrFilter implements PayloadFilter {
  /** The originator addresses of the daemon's latest HELLOs. */
  readonly #originators = new Set<string>();

  constructor(
    readonly integrity: Integrity,
    readonly permissive: boolean,
  ) {}

  sign({ payload, source }: Datagram): Uint8Array {
    const shouldSign = (message: Uint8Array): boolean => this.#isOwn(message, source);
    return this.integrity.signPacket(payload, { source, shouldSign });
  }

  /** The two TLVs stay in what is delivered, for the daemon to forward. */
  check(datagram: Datagram, report: (verdict: Judged) => void): Decision {
    const { packet, verdicts } = this.integrity.checkPacket(datagram.payload, datagram);
    for (const verdict of verdicts) report(verdict);
    if (packet === undefined || hasUnsignedAtLastHop(packet)) return "drop";
    return packet.length === datagram.payload.length ? "accept" : packet;
  }

  /** Signing what the daemon only forwards would vouch for whoever wrote it. */
  #isOwn(message: Uint8Array, source: Uint8Array): boolean {
    const { type, originatorAt, addressLength, hopCountAt } = orThrow(scanMessage(message, 0));
    const originator =
      originatorAt === ABSENT
        ? undefined
        : addressKey(message.subarray(originatorAt, originatorAt + addressLength));
    if (hopCountAt !== ABSENT && message[hopCountAt] > 0) return false;
    if (type === MessageType.HELLO) {
      if (this.#originators.size >= MAX_ORIGINATORS) this.#originators.clear();
      if (originator !== undefined) this.#originators.add(originator);
      return true;
    }
    if (hopCountAt !== ABSENT) return true;
    // No daemon forwards a message that has its own originator address (RFC 7181 section 14.1).
    if (this.#originators.has(originator ?? "")) return true;
    // It may forward one that has an interface's address, if a stranger's can reach it.
    return !this.permissive && originator === addressKey(source);
  }
}

/** A daemon that forwards hop count 255 makes it 0, and the message would pass for its own. */
function hasUnsignedAtLastHop(packet: Uint8Array): boolean {
  const header = scanPacketHeader(packet);
  if (header instanceof Fault) return true;
  for (let at = header.messagesAt; at < packet.length; at = messageEnd(packet, at)) {
    const message = scanMessage(packet, at);
    // A daemon may read what we cannot.
    if (message instanceof Fault) return true;
    const { hopCountAt, securityTlvs } = message;
    if (hopCountAt !== ABSENT && packet[hopCountAt] === 255 && !securityTlvs.some(isIcv))
      return true;
  }
  return false;
}
