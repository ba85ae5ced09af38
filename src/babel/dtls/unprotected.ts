/** What may travel outside DTLS: Hellos without the Unicast flag (RFC 8968 sections 2.3 and 2.4). */
import { orThrow } from "../../base/fault.js";
import { Writer } from "../../base/writer.js";
import { BabelTlvType, endBody, HEADER, scanPacket, startPacket, tlvEnd } from "../packet.js";

const HELLO_LENGTH = 6;
const UNICAST_FLAG = 0x80;

function isMulticastHello(packet: Uint8Array, at: number): boolean {
  return (
    packet[at] === BabelTlvType.HELLO &&
    packet[at + 1] >= HELLO_LENGTH &&
    (packet[at + 2] & UNICAST_FLAG) === 0
  );
}

/**
 * A packet's multicast Hellos as one packet, and all else as another. An empty one is left out.
 * @throws {DecodeError} If the packet is malformed.
 */
export function splitHellos(packet: Uint8Array): { hellos?: Uint8Array; rest?: Uint8Array } {
  const end = orThrow(scanPacket(packet));
  const [hellos, rest] = [startPacket(new Writer()), startPacket(new Writer())];
  for (let at = HEADER; at < end; at = tlvEnd(packet, at)) {
    (isMulticastHello(packet, at) ? hellos : rest).bytes(packet, at, tlvEnd(packet, at));
  }
  endBody(hellos);
  endBody(rest).bytes(packet, end, packet.length);
  const unlessEmpty = (out: Writer): Uint8Array | undefined =>
    out.length > HEADER ? out.copy() : undefined;
  return { hellos: unlessEmpty(hellos), rest: unlessEmpty(rest) };
}
