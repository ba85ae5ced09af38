/** A Babel packet for `inspect`. */
import {
  type BabelTlv,
  BabelTlvType,
  HEADER,
  readTlvs,
  scanBody,
  scanTlvs,
} from "../babel/packet.js";
import { toHex } from "../base/bytes.js";
import { nameIn } from "../rfc5444/names.js";
import { FieldReader, type Fields } from "./babel-fields.js";
import { type Description, fieldList, indented, malformed } from "./tree.js";

type TlvView = Fields & { type: number; name: string | undefined };

export function describeBabel(packet: Uint8Array): Description {
  const bodyEnd = scanBody(packet);
  if (typeof bodyEnd !== "number") return malformed(bodyEnd.toString());
  const reader = new FieldReader();
  const view = (tlv: BabelTlv): TlvView => ({
    type: tlv.type,
    name: nameIn(BabelTlvType, tlv.type),
    ...(reader.read(tlv) ?? { value: toHex(tlv.value) }),
  });
  const body = readTlvs(packet, HEADER, bodyEnd).map(view);
  const error = scanTlvs(packet, bodyEnd, packet.length)?.toString();
  const trailer = error ? [] : readTlvs(packet, bodyEnd, packet.length).map(view);
  const trailerLines = error ? malformed(error).lines : trailer.map(lineOf);
  return {
    json: { body, trailer, error },
    lines: [
      "Babel",
      ...indented(body.map(lineOf)),
      ...indented(trailerLines.length === 0 ? [] : ["trailer", ...indented(trailerLines)]),
    ],
    malformed: error !== undefined,
  };
}

function lineOf({ type, name, interval, ...fields }: TlvView): string {
  const shown = fieldList({
    ...fields,
    interval: interval === undefined ? interval : `${interval} s`,
  });
  return `${name ?? `TLV ${type}`}  ${shown}`.trimEnd();
}
