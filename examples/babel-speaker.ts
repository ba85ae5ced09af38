/** Exchanges Hellos and IHUs under RFC 8967. Usage: babel-speaker.ts INTERFACE KEYFILE */
import { BabelMac } from "meshseal/babel";
import { BabelSocket, readKeyFile } from "meshseal/node";
import { Neighbours, report } from "./babel-neighbours.js";

const [device, keyFile] = process.argv.slice(2);
const mac = new BabelMac({ keys: await readKeyFile(keyFile) });
const socket = await BabelSocket.open({ mac, interface: device });
const neighbours = new Neighbours(socket.address, (packet) => socket.send(packet));

socket.on("packet", (packet, { address }) => neighbours.receive(packet, address));
socket.on("rejected", ({ reason }, { address }) => report("refused", { address, reason }));
