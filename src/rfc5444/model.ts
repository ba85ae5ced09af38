/** The plain objects that `decodePacket` returns and `encodePacket` takes. */

/** A packet or message TLV, or one attribute of one address (RFC 5444 section 5.4.1). */
export interface Tlv {
  type: number;
  /** Default 0. Always set after decoding. */
  typeExt?: number;
  /** Absent in a TLV that has no length field. */
  value?: Uint8Array;
}

/** A TLV on a range of a block's addresses. It has `value`, `values` or neither. */
export interface AddressTlv extends Tlv {
  /** Default 0. Always set after decoding. */
  indexStart?: number;
  /** Inclusive. Default: the block's last address. Always set after decoding. */
  indexStop?: number;
  /** One value for each address of the range, all of one length. */
  values?: Uint8Array[];
}

/** An address or a prefix (RFC 5444 section 5.3). */
export interface AddressObject {
  address: Uint8Array;
  /** In bits. Default: the whole address. Always set after decoding. */
  prefixLength?: number;
}

/** An address block with its TLVs. The encoder splits one that has over 255 addresses. */
export interface AddressBlock {
  addresses: AddressObject[];
  tlvs: AddressTlv[];
}

/** RFC 5444 section 5.2. A header field that is left out is not sent. */
export interface Message {
  type: number;
  /** In octets, 1 to 16: 4 for IPv4 and 16 for IPv6. */
  addressLength: number;
  originator?: Uint8Array;
  hopLimit?: number;
  hopCount?: number;
  seqNum?: number;
  tlvs: Tlv[];
  addressBlocks: AddressBlock[];
}

/** RFC 5444 section 5.1. Without `tlvs` there is no TLV block; with `[]` there is an empty one. */
export interface Packet {
  seqNum?: number;
  tlvs?: Tlv[];
  messages: Message[];
}
