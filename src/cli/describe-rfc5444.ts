/** An RFC 5444 packet for `inspect`. A malformed message is shown as such, among the others. */
import { toHex } from "../base/bytes.js";
import { MeshsealError } from "../base/errors.js";
import { Fault, orThrow } from "../base/fault.js";
import { formatAddress } from "../net/address.js";
import { addressesOf } from "../rfc5444/attributes.js";
import { addressBudget, buildMessage, buildPacketHeader } from "../rfc5444/decode.js";
import type { Message, Tlv } from "../rfc5444/model.js";
import { messageTypeName, type TlvKind, tlvName } from "../rfc5444/names.js";
import { messageEnd, scanMessage, scanPacketHeader } from "../rfc5444/scan.js";
import { tlvMeaning } from "./tlv-text.js";
import { type Description, fieldList, indented, malformed } from "./tree.js";

/** One TLV can lie on 255 addresses, so a long value is shown there only in part. */
const MAX_ADDRESS_VALUE = 128;

interface TlvView {
  type: number;
  typeExt: number;
  name?: string;
  value?: string;
  /** Set when `value` is only the start of so many octets. */
  length?: number;
  meaning?: string;
}

export function describeRfc5444(packet: Uint8Array): Description {
  const header = scanPacketHeader(packet);
  if (header instanceof Fault) return malformed(header.toString());
  const { seqNum, tlvs = [] } = buildPacketHeader(header);
  const views = tlvs.map((tlv) => viewOf("packet", tlv));

  const budget = addressBudget(packet);
  const messages: Description[] = [];
  for (let at = header.messagesAt; at < packet.length; at = messageEnd(packet, at)) {
    try {
      messages.push(describeMessage(buildMessage(orThrow(scanMessage(packet, at)), budget)));
    } catch (error) {
      if (!(error instanceof MeshsealError)) throw error;
      messages.push(malformed(error.message));
    }
  }
  return {
    json: { seqNum, tlvs: views, messages: messages.map(({ json }) => json) },
    lines: [
      fieldList({ RFC: 5444, "sequence number": seqNum }),
      ...indented([...views.map(tlvLine), ...messages.flatMap(({ lines }) => lines)]),
    ],
    malformed: messages.some((message) => message.malformed),
  };
}

function describeMessage(message: Message): Description {
  const { type, addressLength, hopLimit, hopCount, seqNum } = message;
  const originator = message.originator && formatAddress(message.originator);
  const tlvs = message.tlvs.map((tlv) => viewOf("message", tlv));
  const addresses = addressesOf(message).map(({ address, prefixLength, tlvs }) => ({
    address: formatAddress(address),
    prefixLength,
    tlvs: tlvs.map((tlv) => viewOf("address", tlv)),
  }));
  const name = messageTypeName(type);
  const fields = {
    originator,
    "hop limit": hopLimit,
    "hop count": hopCount,
    "sequence number": seqNum,
  };
  return {
    json: { type, name, addressLength, originator, hopLimit, hopCount, seqNum, tlvs, addresses },
    lines: [
      `${name ?? `message type ${type}`}  ${fieldList(fields)}`.trimEnd(),
      ...indented(tlvs.map(tlvLine)),
      ...indented(
        addresses.flatMap(({ address, prefixLength, tlvs }) => [
          prefixLength === 8 * addressLength ? address : `${address}/${prefixLength}`,
          ...indented(tlvs.map(tlvLine)),
        ]),
      ),
    ],
    malformed: false,
  };
}

function viewOf(kind: TlvKind, tlv: Tlv): TlvView {
  const { type, typeExt = 0, value } = tlv;
  const name = tlvName(kind, type, typeExt);
  if (kind === "address" && value !== undefined && value.length > MAX_ADDRESS_VALUE) {
    const start = toHex(value.subarray(0, MAX_ADDRESS_VALUE));
    return { type, typeExt, name, value: start, length: value.length };
  }
  return {
    type,
    typeExt,
    name,
    value: value && toHex(value),
    meaning: name && tlvMeaning(name, tlv),
  };
}

function tlvLine({ type, typeExt, name, value, length, meaning }: TlvView): string {
  const label = name ?? `TLV ${type}${typeExt === 0 ? "" : `:${typeExt}`}`;
  const rest = length === undefined ? "" : `... (${length} octets)`;
  return `${label}  ${meaning ?? (value ? `0x${value}${rest}` : "")}`.trimEnd();
}
