import { DecodeError, MeshsealError } from "../base/errors.js";
import { DEFECTS, withPayload } from "../capture/datagram.js";
import type { Item } from "../capture/dissector.js";
import type { Frame } from "../capture/frame.js";
import { parseIp } from "../capture/ip.js";
import { findIp, reframe } from "../capture/link.js";
import { pcapHeader, pcapRecord } from "../capture/pcap.js";
import { Authenticator } from "./authenticator.js";
import { type CaptureFlags, type Routed, walkCapture } from "./capture.js";
import type { IntegrityFlags } from "./flags.js";
import { loadForCapture } from "./load-keys.js";
import { writeWhole } from "./output-file.js";
import { EXIT, type ExitStatus, plural, print, warn } from "./terminal.js";

type SignFlags = CaptureFlags & IntegrityFlags & { output: string };

export async function run(path: string, flags: SignFlags): Promise<ExitStatus> {
  const { keyring, showWarnings } = await loadForCapture(flags.keys);
  const authenticator = new Authenticator(keyring, flags);
  let signed = 0;
  let unsigned = 0;

  await writeWhole(flags.output, { mode: 0o666, overwrite: true }, async (write) => {
    const output = new PcapOutput(write);
    const routed = (item: Routed): void => {
      const result = trySigning(authenticator, item);
      if (typeof result === "string") {
        unsigned++;
        warn({ message: `${path}, frame ${item.frame.number}: copied unsigned: ${result}` });
        output.copy(item);
      } else {
        signed++;
        output.writeIp(item.frame, item.ipAt, result);
      }
    };
    await walkCapture(path, flags, {
      routed: namingFrame(path, routed),
      other: namingFrame(path, (item) => output.copy(item)),
    });
  });
  showWarnings();
  const rest = unsigned === 0 ? "" : `, and ${unsigned} copied unsigned`;
  print(`${flags.output}: ${plural(signed, "packet")} signed${rest}`);
  return unsigned === 0 ? EXIT.passed : EXIT.rejected;
}

/** The signed IP packet, or why this one packet cannot be signed. A fault of the keys throws. */
function trySigning(authenticator: Authenticator, item: Routed): Uint8Array | string {
  const { datagram } = item;
  if (datagram.defect) return DEFECTS[datagram.defect];
  try {
    return withPayload(datagram, authenticator.sign(item));
  } catch (error) {
    if (error instanceof DecodeError) return error.message;
    const ofPacket =
      error instanceof MeshsealError && ["too-large", "invalid-argument"].includes(error.code);
    if (ofPacket) return error.message;
    throw error;
  }
}

function namingFrame<I extends Item>(path: string, visit: (item: I) => void): (item: I) => void {
  return (item) => {
    try {
      visit(item);
    } catch (error) {
      if (error instanceof MeshsealError && ["no-key", "bad-capture"].includes(error.code)) {
        error.message = `${path}, frame ${item.frame.number}: ${error.message}`;
      }
      throw error;
    }
  };
}

/** A classic pcap has one link type. It takes the first frame's, and others are converted. */
class PcapOutput {
  #linkType: number | undefined;

  constructor(readonly write: (bytes: Uint8Array) => void) {}

  copy({ frames }: Item): void {
    for (const frame of frames) {
      if (frame.linkType === this.#start(frame)) {
        this.write(pcapRecord(frame));
        continue;
      }
      const ipAt = findIp(frame);
      const ip = typeof ipAt === "number" ? parseIp(frame.data.subarray(ipAt)) : undefined;
      if (ip !== undefined) this.writeIp(frame, 0, ip.bytes);
      else
        warn({
          message: `frame ${frame.number} is left out: it is not IP, and of a second link type`,
        });
    }
  }

  writeIp(frame: Frame, ipAt: number, ip: Uint8Array): void {
    const reframed = reframe(frame, ipAt, ip, this.#start(frame));
    if (reframed === undefined) {
      const cause = "its link type cannot go in one pcap with the first frame's; split the capture";
      throw new MeshsealError("bad-capture", cause);
    }
    this.write(pcapRecord(reframed));
  }

  #start({ linkType }: Frame): number {
    if (this.#linkType === undefined) this.write(pcapHeader(linkType));
    this.#linkType ??= linkType;
    return this.#linkType;
  }
}
