import { expect, test } from "vitest";
import { certificates } from "../support/certificates.js";
import { inRepo } from "../support/data.js";
import { lacks, must } from "../support/process.js";

const { files } = certificates();

test.skipIf(lacks("openssl"))("memory is flat over 7,500 handshakes, after 1,500", () => {
  const script = inRepo("test/support/handshakes.ts");
  const credentials = ["r1", "good", "expired"].map((name) => JSON.stringify(files(name)));
  const output = must([process.execPath, "--expose-gc", "--import", "tsx", script, ...credentials]);
  const { counts, before, after } = JSON.parse(output);
  console.log(output);
  expect(counts.secure).toBe(3000);
  expect(counts["certificate-expired"]).toBe(3000);
  expect(counts.busy + counts["handshake-timeout"]).toBe(3000);
  // 150 octets left by each handshake would be over 1 MB.
  expect(after.malloc - before.malloc).toBeLessThan(1e6);
  expect(after.heap - before.heap).toBeLessThan(1e6);
  expect(after.descriptors).toBe(before.descriptors);
});
