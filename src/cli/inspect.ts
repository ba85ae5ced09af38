import { formatTime } from "../base/text.js";
import { DEFECTS } from "../capture/datagram.js";
import { timeOf } from "../capture/frame.js";
import { formatAddress } from "../net/address.js";
import { type CaptureFlags, walkCapture } from "./capture.js";
import { describeBabel } from "./describe-babel.js";
import { describeRfc5444 } from "./describe-rfc5444.js";
import { EXIT, type ExitStatus, print, printJson } from "./terminal.js";
import { malformed } from "./tree.js";

const DESCRIBERS = { rfc5444: describeRfc5444, babel: describeBabel };

export async function run(path: string, flags: CaptureFlags): Promise<ExitStatus> {
  let status: ExitStatus = EXIT.passed;
  await walkCapture(path, flags, {
    routed({ frame, datagram, protocol }) {
      const { defect, payload } = datagram;
      const packet = defect ? malformed(DEFECTS[defect]) : DESCRIBERS[protocol](payload);
      if (packet.malformed) status = EXIT.rejected;
      const time = formatTime(timeOf(frame));
      const source = formatAddress(datagram.source);
      const destination = formatAddress(datagram.destination);
      if (flags.json) {
        printJson({ frame: frame.number, time, source, destination, protocol, ...packet.json });
        return;
      }
      const [first, ...rest] = packet.lines;
      print(`frame ${frame.number}  ${time}  ${source} > ${destination}  ${first}`);
      for (const line of rest) print(line);
    },
  });
  return status;
}
