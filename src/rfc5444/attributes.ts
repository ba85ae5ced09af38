/** The view that a protocol wants: each address with its own TLV values, and back. */
import { equalBytes } from "../base/bytes.js";
import { checkList } from "../base/check.js";
import { MeshsealError } from "../base/errors.js";
import { checkTlv } from "./encode-tlvs.js";
import type { AddressBlock, AddressObject, AddressTlv, Message, Tlv } from "./model.js";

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

/** Neighbouring addresses that have a TLV of one type, extension and value length. */
interface Run {
  indexStart: number;
  tlvs: Tlv[];
}

/**
 * The reverse of {@link addressesOf}: one block whose TLVs share values and ranges where that is
 * shorter. Addresses keep their order, so list those with like TLVs together.
 *
 * @example
 * const heard = { type: AddressTlvType.LINK_STATUS, value: Uint8Array.of(2) };
 * const block = addressBlockOf([{ address: parseAddress("192.0.2.7"), tlvs: [heard] }]);
 */
export function addressBlockOf(entries: readonly AddressEntry[]): AddressBlock {
  const runs: Run[] = [];
  let open = new Map<string, Run>();
  checkList("entries", entries).forEach((entry, index) => {
    const next = new Map<string, Run>();
    const repeats = new Map<string, number>();
    checkList(`entries[${index}].tlvs`, entry?.tlvs).forEach((tlv, i) => {
      checkTlv(`entries[${index}].tlvs[${i}]`, tlv);
      const kind = `${tlv.type}/${tlv.typeExt ?? 0}/${tlv.value?.length}`;
      const repeat = repeats.get(kind) ?? 0;
      repeats.set(kind, repeat + 1);
      const run = open.get(`${kind}/${repeat}`) ?? { indexStart: index, tlvs: [] };
      if (run.tlvs.push(tlv) === 1) runs.push(run);
      next.set(`${kind}/${repeat}`, run);
    });
    open = next;
  });
  return {
    addresses: entries.map(({ tlvs: _, ...object }) => object),
    tlvs: runs.flatMap(shortestTlvs),
  };
}

/** One multivalue TLV for the run, or one TLV for each stretch of equal values. */
function shortestTlvs({ indexStart, tlvs }: Run): AddressTlv[] {
  const { type, typeExt = 0 } = tlvs[0];
  const indexStop = indexStart + tlvs.length - 1;
  const values = tlvs.flatMap((tlv) => (tlv.value === undefined ? [] : [tlv.value]));
  if (values.length === 0) return [{ type, typeExt, indexStart, indexStop }];

  const stretches: Required<Omit<AddressTlv, "values">>[] = [];
  values.forEach((value, i) => {
    const last = stretches.at(-1);
    const index = indexStart + i;
    if (last !== undefined && equalBytes(last.value, value)) last.indexStop = index;
    else stretches.push({ type, typeExt, value, indexStart: index, indexStop: index });
  });
  const header = typeExt === 0 ? 5 : 6;
  const size = values[0].length;
  const apart = stretches.length * (header + size) <= header + values.length * size;
  return apart ? stretches : [{ type, typeExt, values, indexStart, indexStop }];
}
