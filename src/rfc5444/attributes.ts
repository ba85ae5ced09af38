/** The view that a protocol wants: each address with its own TLV values. */
import { MeshsealError } from "../base/errors.js";
import type { AddressObject, Message, Tlv } from "./model.js";

/** An address with the TLV values that apply to it. */
export interface AddressEntry extends AddressObject {
  tlvs: Tlv[];
}

/** Two octets can put a TLV on 255 addresses, so the product needs a limit of its own. */
const MAX_VALUES_PER_ITEM = 64;

/**
 * Each address of a message with its TLV values, in wire order. Entries may share `Tlv` objects.
 * @throws {MeshsealError} `too-large` past 64 values for each address and TLV of a block.
 * @example
 * for (const { address, tlvs } of addressesOf(decodeMessage(hello))) console.log(address, tlvs);
 */
export function addressesOf(message: Message): AddressEntry[] {
  return message.addressBlocks.flatMap((block) => {
    let left = MAX_VALUES_PER_ITEM * (block.addresses.length + block.tlvs.length);
    const entries = block.addresses.map((object): AddressEntry => ({ ...object, tlvs: [] }));
    for (const { indexStart = 0, indexStop = entries.length - 1, values, ...tlv } of block.tlvs) {
      left -= indexStop - indexStart + 1;
      if (left < 0) {
        throw new MeshsealError("too-large", "an address block has too many TLVs on each address");
      }
      for (let i = indexStart; i <= indexStop; i++) {
        entries[i].tlvs.push(values ? { ...tlv, value: values[i - indexStart] } : tlv);
      }
    }
    return entries;
  });
}
