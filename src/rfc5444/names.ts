/** IANA's RFC 5444 registries, as RFC 5497, 6130, 7181, 7182 and 7631 fill them. */

/**
 * Message types by name.
 * @example
 * message.type === MessageType.TC;
 */
export const MessageType = Object.freeze({ HELLO: 0, TC: 1 } as const);

/**
 * Packet TLV types by name.
 * @example
 * packet.tlvs?.some((tlv) => tlv.type === PacketTlvType.ICV);
 */
export const PacketTlvType = Object.freeze({ ICV: 5, TIMESTAMP: 6 } as const);

/**
 * Message TLV types by name.
 * @example
 * message.tlvs.find((tlv) => tlv.type === MessageTlvType.VALIDITY_TIME && tlv.typeExt === 0);
 */
export const MessageTlvType = Object.freeze({
  INTERVAL_TIME: 0,
  VALIDITY_TIME: 1,
  ICV: 5,
  TIMESTAMP: 6,
  MPR_WILLING: 7,
  CONT_SEQ_NUM: 8,
} as const);

/**
 * Address block TLV types by name.
 * @example
 * const thisInterface = { type: AddressTlvType.LOCAL_IF, value: Uint8Array.of(0) };
 */
export const AddressTlvType = Object.freeze({
  INTERVAL_TIME: 0,
  VALIDITY_TIME: 1,
  LOCAL_IF: 2,
  LINK_STATUS: 3,
  OTHER_NEIGHB: 4,
  ICV: 5,
  TIMESTAMP: 6,
  LINK_METRIC: 7,
  MPR: 8,
  NBR_ADDR_TYPE: 9,
  GATEWAY: 10,
} as const);

/** The three registries of TLV types. */
export type TlvKind = "packet" | "message" | "address";

const TLV_TYPES = { packet: PacketTlvType, message: MessageTlvType, address: AddressTlvType };

/** RFC 7631: a name covers type extension 0 alone, but for these, up to the extension given. */
const LAST_NAMED_EXT: Record<string, number> = {
  ICV: 255,
  TIMESTAMP: 255,
  LINK_METRIC: 255,
  CONT_SEQ_NUM: 1,
};

export function nameIn(
  registry: Readonly<Record<string, number>>,
  value: number,
): string | undefined {
  return Object.keys(registry).find((name) => registry[name] === value);
}

/**
 * The IANA name of a message type, if it has one.
 * @example
 * messageTypeName(0); // "HELLO"
 */
export function messageTypeName(type: number): string | undefined {
  return nameIn(MessageType, type);
}

/**
 * The IANA name of a TLV, if its type and extension have one.
 * @example
 * tlvName("address", 3); // "LINK_STATUS"
 */
export function tlvName(kind: TlvKind, type: number, typeExt = 0): string | undefined {
  const name = nameIn(TLV_TYPES[kind], type);
  return name !== undefined && typeExt <= (LAST_NAMED_EXT[name] ?? 0) ? name : undefined;
}
