/** Relays the TCs that verify, and nothing else. Usage: gateway.ts KEYFILE NEXT_PORT [PORT] */
import { forwardMessage, Integrity, MessageType } from "meshseal";
import { ManetSocket, readKeyFile } from "meshseal/node";

const [keyFile, nextPort, port = "0"] = process.argv.slice(2);
// With refuseReplays each TC is relayed once, however many copies flooding brings.
const integrity = new Integrity({ keys: await readKeyFile(keyFile), refuseReplays: true });
const socket = await ManetSocket.open({ integrity, address: "127.0.0.1", port: Number(port) });

socket.on("message", (message, _from, { type }) => {
  // The originator's ICV stays right, as only the hop fields change.
  const next = type === MessageType.TC ? forwardMessage(message) : undefined;
  if (next) socket.send([next], "127.0.0.1", Number(nextPort)).catch(console.error);
});
socket.on("rejected", ({ reason }, from) => console.log(`refused from ${from.address}: ${reason}`));
console.log(`listening on port ${socket.port}`);
