import { onTestFinished } from "vitest";
import { Network } from "./namespaces.js";
import { lacks, start } from "./process.js";

/** Whether to skip a test that needs namespaces and these programs. In CI it is a failure. */
export function cannotRun(...programs) {
  const unprivileged = process.platform !== "linux" || process.getuid() !== 0;
  if (unprivileged && process.env.CI) throw new Error("CI needs root on Linux");
  return unprivileged || lacks("ip", ...programs);
}

/** `count` hosts that last as long as the test, with no link yet. */
export function hostsOf(count) {
  const network = new Network();
  onTestFinished(() => network.remove());
  return { network, hosts: Array.from({ length: count }, () => network.host()) };
}

/** `count` hosts on one link, as eth0. */
export function lan(count) {
  const { network, hosts } = hostsOf(count);
  network.link(hosts);
  return hosts;
}

/** Starts a JavaScript module's text in a host. It can import meshseal. */
export const script = (host, code) =>
  start(host.inside([process.execPath, "--input-type=module", "-e", code]));
