/** Prints what verifies, and why the rest does not. Usage: receiver.ts KEYFILE [PORT] */
import { decodeMessage, formatAddress, Integrity, messageTypeName } from "meshseal";
import { ManetSocket, readKeyFile } from "meshseal/node";

const [keyFile, port = "0"] = process.argv.slice(2);
const integrity = new Integrity({ keys: await readKeyFile(keyFile) });
const socket = await ManetSocket.open({ integrity, address: "127.0.0.1", port: Number(port) });

socket.on("message", (message) => {
  const { type, originator, hopCount = 0 } = decodeMessage(message);
  const from = originator ? formatAddress(originator) : "nobody";
  console.log(`${messageTypeName(type) ?? type} of ${from}, hop count ${hopCount}`);
});
socket.on("rejected", ({ reason }, from) => console.log(`refused from ${from.address}: ${reason}`));
console.log(`listening on port ${socket.port}`);
