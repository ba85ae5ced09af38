import { expect } from "vitest";
import { formatAddress, parseAddress } from "../../src/index.js";
import { script } from "./network.js";
import { eventually, example, start } from "./process.js";

/** Starts the example speaker, and waits until it listens. */
export async function dtlsSpeaker(host, files) {
  const flags = Object.entries(files).flatMap(([name, file]) => [`--${name}`, file]);
  const running = start(
    host.inside([...example("babel-dtls-speaker"), "--interface", "eth0", ...flags]),
  );
  await eventually(() => expect(host.exec("ss -uln") + running.stderr).toContain(":6699"));
  return running;
}

/** Sends one datagram on eth0; by default as unprotected Babel to the group. */
export function sendFrom(
  host,
  { hex, address = "::", from = 6696, to = "ff02::1:6", port = 6696 },
) {
  return script(
    host,
    `const socket = (await import("node:dgram")).createSocket("udp6").bind(${from}, "${address}");
     const to = "${formatAddress(parseAddress(to))}%eth0";
     socket.send(Buffer.from("${hex}", "hex"), ${port}, to, () => socket.close());`,
  ).closed;
}
