/** A small HELLO and TC, as a routing prototype would build them. */
import {
  AddressTlvType,
  addressBlocksOf,
  encodeMessage,
  encodeTime,
  MessageTlvType,
  MessageType,
  parseAddress,
} from "meshseal";

const THIS_IF = { type: AddressTlvType.LOCAL_IF, value: Uint8Array.of(0) };
const SYMMETRIC = { type: AddressTlvType.LINK_STATUS, value: Uint8Array.of(1) };
const ROUTABLE = { type: AddressTlvType.NBR_ADDR_TYPE, value: Uint8Array.of(2) };

export function hello(self: string, neighbours: string[]): Uint8Array {
  const originator = parseAddress(self);
  const links = neighbours.map((address) => ({
    address: parseAddress(address),
    tlvs: [SYMMETRIC],
  }));
  return encodeMessage({
    type: MessageType.HELLO,
    addressLength: originator.length,
    originator,
    tlvs: [{ type: MessageTlvType.VALIDITY_TIME, value: encodeTime(6) }],
    addressBlocks: addressBlocksOf([{ address: originator, tlvs: [THIS_IF] }, ...links]),
  });
}

export function tc(self: string, seqNum: number, neighbours: string[]): Uint8Array {
  const originator = parseAddress(self);
  const routes = neighbours.map((address) => ({
    address: parseAddress(address),
    tlvs: [ROUTABLE],
  }));
  return encodeMessage({
    type: MessageType.TC,
    addressLength: originator.length,
    originator,
    hopLimit: 255,
    hopCount: 0,
    seqNum,
    tlvs: [
      { type: MessageTlvType.VALIDITY_TIME, value: encodeTime(15) },
      { type: MessageTlvType.CONT_SEQ_NUM, value: Uint8Array.of(0, 1) },
    ],
    addressBlocks: addressBlocksOf(routes),
  });
}
