import { BabelMac, decodeBabelPacket, encodeBabelPacket } from "../../src/babel/index.js";
import { formatAddress } from "../../src/index.js";
import { bytes, KEYS, NOW } from "./data.js";

export const GROUP = "ff02::1:6";
export const HELLO = bytes("2a02 0008 0406 0000 0001 0190");
export const babelPacket = (...tlvs) =>
  encodeBabelPacket({ body: tlvs.map(([type, value]) => ({ type, value })) });
export const typesIn = (packet) => decodeBabelPacket(packet).body.map(({ type }) => type);

/** A router with a `BabelMac`. A datagram is `{ payload, source, destination }`. */
export function speaker(number, options = {}, clock = { now: NOW }) {
  const source = `fe80::${number}`;
  const mac = new BabelMac({ keys: KEYS, now: () => clock.now, ...options });
  const send = (packet = HELLO, destination = GROUP) => ({
    payload: mac.signPacket(packet, { source, destination }),
    source,
    destination,
  });
  const receive = (datagram) => {
    const verdict = mac.verifyPacket(datagram.payload, datagram);
    const sent = verdict.replies.map((reply) =>
      send(reply.packet, formatAddress(reply.destination)),
    );
    return { ...verdict, sent };
  };
  return { source, mac, send, receive };
}

/** Lets `receiver` challenge `sender`, and returns its verdict on the answer. */
export function introduce(sender, receiver) {
  const [challenge] = receiver.receive(sender.send()).sent;
  return receiver.receive(sender.receive(challenge).sent[0]);
}
