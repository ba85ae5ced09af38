/**
 * One end of the guard's benchmark, inside a namespace. Usage: ROLE [ADDRESS SECONDS AMOUNT]
 * All but `answer` stop after SECONDS and print their result as JSON.
 */
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { decodeMessage, encodePacket, Integrity, MessageType, splitPacket } from "meshseal";
import { median } from "./measure.js";
import { KEYS, OLSRD2_TRAFFIC, readTraffic } from "./traffic.js";

const [role, address] = process.argv.slice(2);
const [seconds, amount] = process.argv.slice(4).map(Number);

const tcs = readTraffic(OLSRD2_TRAFFIC)
  .flatMap(({ payload }) => splitPacket(payload).map((message) => decodeMessage(message)))
  .filter(({ type, hopCount }) => type === MessageType.TC && hopCount === 0);
const unsigned = encodePacket({ messages: tcs.slice(-1) });
const keys = role === "forge" ? [{ ...KEYS[0], secret: new Uint8Array(32).fill(9) }] : KEYS;
const signed = new Integrity({ keys }).signPacket(unsigned, { source: "192.0.2.1" });

const socket = createSocket({ type: "udp4", recvBufferSize: 1 << 20 });
await once(socket.bind(269), "listening");
const counts = { sent: 0, answered: 0 };
const send = (): void => {
  counts.sent++;
  socket.send(signed, 269, address);
};

/** Keeps `amount` packets under way. */
async function chase(): Promise<object> {
  const delays: number[] = [];
  let sentAt = performance.now();
  socket.on("message", () => {
    delays.push(performance.now() - sentAt);
    sentAt = performance.now();
    send();
  });
  for (let i = 0; i < amount; i++) send();
  await sleep(1000 * seconds);
  return { perSecond: delays.length / seconds, microseconds: 1000 * median(delays) };
}

/** Sends `amount` packets a second, whatever comes back. */
async function pace(): Promise<object> {
  socket.on("message", () => counts.answered++);
  const start = performance.now();
  while (counts.sent < seconds * amount) {
    const due = Math.min(seconds, (performance.now() - start) / 1000) * amount;
    while (counts.sent < due) send();
    await sleep(1);
  }
  const perSecond = (1000 * counts.sent) / (performance.now() - start);
  await sleep(1000);
  return { ...counts, perSecond };
}

if (role === "answer") {
  socket.on("message", (_packet, from) => socket.send(unsigned, 269, from.address));
  console.log("ready");
} else {
  console.log(JSON.stringify(await (role === "chase" ? chase() : pace())));
  process.exit();
}
