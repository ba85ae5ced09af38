import { expect, test } from "vitest";
import { hex } from "../support/data.js";
import { hello } from "../support/messages.js";
import { cannotRun, hostsOf, script } from "../support/network.js";

const router = (family, device, fill) => `
  import { Integrity } from "meshseal";
  import { ManetSocket } from "meshseal/node";
  const integrity = new Integrity({ keys: [{ secret: new Uint8Array(32).fill(${fill}) }] });
  const socket = await ManetSocket.open({ integrity, interface: "${device}", family: ${family} });
  socket.on("message", (_, from) => console.log("heard", from.address, from.port));
  socket.on("rejected", ({ reason }, from) => console.log(reason, from.address));
  setInterval(() => socket.send([Buffer.from("${hex(hello())}", "hex")]), 100);
  console.log("open");`;

test.skipIf(cannotRun()).each([
  [4, "10.0.1."],
  [6, "fe80::"],
])("IPv%i multicast on port 269 reaches its own link alone", async (family, prefix) => {
  const { network, hosts } = hostsOf(4);
  network.link(hosts.slice(0, 3));
  network.link([hosts[0], hosts[3]], "eth1");
  const otherLink = script(hosts[0], router(family, "eth1", 1));
  const [first, second] = [1, 1, 2].map((fill, i) =>
    script(hosts[i], router(family, "eth0", fill)),
  );
  script(hosts[3], router(family, "eth1", 1));

  await otherLink.says(/(heard.*\n){5}/);
  await first.says(/icv-mismatch/);
  await first.says(/heard/);
  await second.says(new RegExp(`heard ${prefix}1 269`));
  expect(new Set(first.stdout.trim().split("\n"))).toEqual(
    new Set(["open", `heard ${prefix}2 269`, `icv-mismatch ${prefix}3`]),
  );
});
