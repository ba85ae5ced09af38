/** `npm start`: honest and forged messages over loopback, then a capture of a real mesh. */
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { createSocket } from "node:dgram";
import { Integrity, messageTypeName, packMessages } from "meshseal";
import { ManetSocket } from "meshseal/node";
import { hello, tc } from "./messages.js";

const address = "127.0.0.1";
const keys = [{ id: "demo", secret: randomBytes(32) }];
const integrity = new Integrity({ keys });
const sender = await ManetSocket.open({ integrity, address, port: 0 });
const receiver = await ManetSocket.open({ integrity: new Integrity({ keys }), address, port: 0 });
const stranger = createSocket("udp4");
await new Promise<void>((resolve) => stranger.bind(0, address, resolve));

let report = (_verdict: string): void => {};
receiver.on("message", (_message, _from, { type = 0 }) =>
  report(`accepted ${messageTypeName(type)}`),
);
receiver.on("rejected", ({ reason }) => report(`refused: ${reason}`));

async function show(what: string, send: () => unknown): Promise<void> {
  const verdict = new Promise<string>((resolve) => {
    report = resolve;
  });
  await send();
  console.log(`  ${what.padEnd(44)}${await verdict}`);
}

function inject(message: Uint8Array): void {
  stranger.send(packMessages([message], { maxSize: 1472 })[0], receiver.port, address);
}

const aHello = hello("192.0.2.1", ["192.0.2.2", "192.0.2.3"]);
const aTc = tc("192.0.2.1", 1, ["192.0.2.2", "192.0.2.3"]);
const tampered = integrity.signMessage(aTc);
tampered[7] = 66; // The originator becomes 192.0.2.66.
const stale = new Integrity({ keys, now: () => Date.now() - 60_000 }).signMessage(aTc);
const borrowed = integrity.signMessage(aHello, { source: "192.0.2.1" });

console.log("RFC 7183 over loopback UDP:");
await show("a signed HELLO", () => sender.send([aHello], address, receiver.port));
await show("a signed TC", () => sender.send([aTc], address, receiver.port));
await show("a tampered TC", () => inject(tampered));
await show("a stale TC, signed a minute ago", () => inject(stale));
await show("a HELLO sent again from the wrong source", () => inject(borrowed));
stranger.close();
await Promise.all([sender.close(), receiver.close()]);

const data = "examples/data/olsrd2-mesh";
const command = `verify ${data}.pcapng --keys ${data}.keys.toml --profile olsrd2`;
console.log(`\nA real olsrd2 mesh:\n$ meshseal ${command}`);
const options = { cwd: new URL("..", import.meta.url), encoding: "utf8", stdio: "pipe" } as const;
console.log(execFileSync(process.execPath, ["dist/cli/main.js", ...command.split(" ")], options));
