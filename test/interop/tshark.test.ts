import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  addressBlocksOf,
  addressesOf,
  decodePacket,
  encodePacket,
  formatAddress,
} from "../../src/index.js";
import { pcapOf, zeros } from "../support/captures.js";
import { bytes, datagramsOf, hex, join, NOW, OLSRD2, UNSIGNED } from "../support/data.js";
import { anyPacket } from "../support/messages.js";
import { keyTable, lacks, meshseal, must, scratch } from "../support/process.js";

const { file, path } = scratch();
const keys = file(keyTable());
const CHECKSUMS = ["-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE"];

const inMessages = (pick) => (packet) => packet.messages.flatMap(pick);
const addresses = (length) =>
  inMessages((message) =>
    message.addressLength === length
      ? addressesOf(message).map(({ address }) => formatAddress(address))
      : [],
  );
const originators = (length) =>
  inMessages(({ originator }) => (originator?.length === length ? formatAddress(originator) : []));
const addressTlvs = (pick) =>
  inMessages((message) => message.addressBlocks.flatMap(({ tlvs }) => tlvs.map(pick)));

/** Each of tshark's fields, and what it should be for a decoded packet. */
const FIELDS = {
  "packetbb.seqnr": (packet) => [packet.seqNum ?? []].flat(),
  "packetbb.pkttlv.type": (packet) => (packet.tlvs ?? []).map(({ type }) => type),
  "packetbb.msg.type": inMessages(({ type }) => type),
  "packetbb.msg.origaddr4": originators(4),
  "packetbb.msg.origaddr6": originators(16),
  "packetbb.msg.hoplimit": inMessages(({ hopLimit }) => hopLimit ?? []),
  "packetbb.msg.hopcount": inMessages(({ hopCount }) => hopCount ?? []),
  "packetbb.msg.seqnum": inMessages(({ seqNum }) => seqNum ?? []),
  "packetbb.msgtlv.type": inMessages(({ tlvs }) => tlvs.map(({ type }) => type)),
  "packetbb.msg.addr.value4": addresses(4),
  "packetbb.msg.addr.value6": addresses(16),
  "packetbb.addrtlv.type": addressTlvs(({ type }) => type),
  "packetbb.tlv.indexend": addressTlvs(({ indexStop }) => indexStop),
  "packetbb.tlv.value": (packet) =>
    [
      ...(packet.tlvs ?? []),
      ...packet.messages.flatMap((message) => [
        ...message.tlvs,
        ...message.addressBlocks.flatMap(({ tlvs }) => tlvs),
      ]),
    ]
      .map(({ value, values }) => (values ?? [value ?? []]).map(hex).join(""))
      .filter(Boolean),
};

const ipv6 = (text) => {
  const last = text.split(":").at(-1).split(".").map(Number);
  return join(zeros(10), text.includes("ffff") ? [255, 255] : [0, 0], last);
};

function expectTsharkAgrees(capture) {
  const names = [...Object.keys(FIELDS), "udp.checksum.status", "_ws.expert.message"];
  const rows = must([
    "tshark",
    "-n",
    "-r",
    capture,
    ...CHECKSUMS,
    "-T",
    "fields",
    ...names.flatMap((name) => ["-e", name]),
  ])
    .split("\n")
    .slice(0, -1);
  const packets = datagramsOf(capture).map(({ payload }) => decodePacket(payload));
  expect(rows).toHaveLength(packets.length);
  for (const [i, row] of rows.entries()) {
    // tshark prints some IPv6 addresses with a dotted end.
    const cells = row
      .replace(/::(ffff:)?(\d+\.){3}\d+/g, (text) => formatAddress(ipv6(text)))
      .split("\t");
    const expected = [...Object.values(FIELDS).map((pick) => pick(packets[i]).join(",")), "1", ""];
    expect(Object.fromEntries(names.map((name, n) => [name, cells[n]]))).toEqual(
      Object.fromEntries(names.map((name, n) => [name, expected[n]])),
    );
  }
}

function signed(capture, ...flags) {
  const output = path();
  expect(meshseal(["sign", capture, "--keys", keys, "-o", output, ...flags]).status).toBe(0);
  return output;
}

describe.skipIf(lacks("tshark"))(
  "tshark shows the same fields, right checksums and no warning",
  () => {
    test.each([
      [UNSIGNED, "message"],
      [UNSIGNED, "both"],
      [OLSRD2, "packet"],
    ])("for %s signed at level %s", (capture, level) => {
      expectTsharkAgrees(signed(capture, "--level", level));
    });

    test("for real traffic that we encoded again", () => {
      const again = datagramsOf(UNSIGNED).map((datagram) => ({
        ...datagram,
        payload: encodePacket(decodePacket(datagram.payload)),
      }));
      expectTsharkAgrees(signed(file(pcapOf(again))));
    });

    test("for generated packets of every form", () => {
      const packets = fc.sample(
        anyPacket(fc.integer({ min: 128, max: 223 }), fc.constantFrom(4, 16)),
        300,
      );
      // Wireshark 4.0 misreads the TLV indexes of a block of over 127 addresses. Ours have no more.
      for (const message of packets.flatMap(({ messages }) => messages)) {
        if (message.addressBlocks.some(({ addresses }) => addresses.length > 127)) {
          message.addressBlocks = addressBlocksOf(addressesOf(message));
        }
      }
      const link = { source: bytes("c0000201"), destination: bytes("e000006d"), time: NOW };
      expectTsharkAgrees(
        signed(file(pcapOf(packets.map((packet) => ({ ...link, payload: encodePacket(packet) }))))),
      );
    });
  },
);
