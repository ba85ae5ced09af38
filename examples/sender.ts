/** Sends one signed HELLO and one signed TC. Usage: sender.ts KEYFILE PORT */
import { Integrity } from "meshseal";
import { ManetSocket, readKeyFile } from "meshseal/node";
import { hello, tc } from "./messages.js";

const [keyFile, port] = process.argv.slice(2);
const integrity = new Integrity({ keys: await readKeyFile(keyFile) });

// On a real link: ManetSocket.open({ integrity, interface: "wlan0" }), and send() to the group.
const socket = await ManetSocket.open({ integrity, address: "127.0.0.1", port: 0 });
const messages = [hello("192.0.2.1", ["192.0.2.2"]), tc("192.0.2.1", 1, ["192.0.2.2"])];
await socket.send(messages, "127.0.0.1", Number(port));
await socket.close();
