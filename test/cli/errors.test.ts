import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { pcap, pcapOf } from "../support/captures.js";
import { datagramsOf, hex, OLSRD2, SECRET, UNSIGNED } from "../support/data.js";
import { keyTable, meshseal, scratch } from "../support/process.js";

const { file, path, folder } = scratch();
const keys = file(keyTable());
const [first] = datagramsOf(UNSIGNED);

function patched(capture, at, value) {
  const copy = Buffer.from(capture);
  copy.writeUInt32LE(value, at);
  return file(copy);
}

function expectOneLine(args, ...parts) {
  const { status, stderr } = meshseal(args);
  expect(stderr).toMatch(/^meshseal: [^\n]+\n$/);
  expect(stderr).not.toMatch(/internal error|3031323334/);
  for (const part of parts) expect(stderr).toContain(part);
  expect(status).toBe(2);
}

const pcapng = readFileSync(OLSRD2);
const zipped = gzipSync(readFileSync(UNSIGNED));

test.each([
  ["cannot read the capture: no such file", path()],
  ["cannot read the capture: illegal operation on a directory", folder],
  ["offset 0: the capture is empty", file("")],
  ["offset 0: this is neither a pcap nor a pcapng file", file("some text that is no capture")],
  ["offset 0: the capture is cut off in its header", file(pcap([]).subarray(0, 20))],
  ["offset 24: a frame claims 4000000000 octets", patched(pcapOf([first]), 32, 4e9)],
  ["offset 0: a block claims 4000000000 octets", patched(pcapng, 4, 4e9)],
  ["offset 0: a block has the impossible length 0", patched(pcapng, 4, 0)],
  ["a block's two lengths differ", patched(pcapng, pcapng.length - 4, 12)],
  ["the gzip data is damaged", patched(zipped, zipped.length - 8, 1)],
  [
    "no routing traffic on UDP 269",
    file(pcapOf([{ ...first, sourcePort: 53, destinationPort: 53 }])),
  ],
  [
    "could not read 1 frames of link type 147",
    file(pcap([{ time: 0, data: [1] }], { linkType: 147 })),
  ],
])("capture: %s", (cause, capture) => {
  expectOneLine(["verify", capture, "--keys", keys], capture, cause);
  expectOneLine(["inspect", capture], capture, cause);
});

test.each([
  ["cannot read the key file: no such file", path()],
  ["line 1: there is no [[key]]", file("")],
  ["line 3: not valid TOML", file(`[[key]]\nid = "k1"\nsecret-hex = "${hex(SECRET)}\n`)],
  ["line 6: id is the same as an earlier hmac-sha256 key's", file(keyTable() + keyTable())],
  ["line 1: ", UNSIGNED],
])("key file: %s", (cause, keyFile) => {
  expectOneLine(["verify", UNSIGNED, "--keys", keyFile], keyFile, cause);
});

test.each([
  [["verify", UNSIGNED], "--keys"],
  [["verify", UNSIGNED, "--keys", keys, "--max-tc-diff", "soon"], "seconds above 0"],
  [["verify", UNSIGNED, "--keys", keys, "--profile", "olsr"], "rfc7183, olsrd2"],
  [["verfy"], "Did you mean verify?"],
  [
    ["sign", UNSIGNED, "--keys", keys, "-o", path("no/such/folder")],
    "cannot write it: no such file",
  ],
  [["sign", UNSIGNED, "--keys", keys, "-o", folder], "not a regular file"],
])("usage: %j", (args, part) => expectOneLine(args, part));

test("help and version are no errors", () => {
  expect([
    meshseal(["--help"]).status,
    meshseal(["--version"]).status,
    meshseal([]).status,
  ]).toEqual([0, 0, 2]);
});
