import { expect, test } from "vitest";
import { certificates } from "../support/certificates.js";
import { inRepo } from "../support/data.js";
import { lacks, must } from "../support/process.js";

const { files } = certificates();

test.skipIf(lacks("openssl"))(
  "memory is flat over 6,000 handshakes and 100,000 cookies",
  () => {
    const script = inRepo("test/support/handshakes.ts");
    const credentials = ["r1", "good", "expired"].map((name) => JSON.stringify(files(name)));
    const output = must(
      [process.execPath, "--expose-gc", "--import", "tsx", script, ...credentials],
      { timeout: 600_000 },
    );
    const { counts, before, after } = JSON.parse(output);
    expect(counts.secure).toBe(3000);
    expect(counts["certificate-expired"]).toBe(3000);
    expect(counts.busy + counts["handshake-timeout"]).toBe(3000);
    expect(counts.cookies).toBe(150_000);
    // 170 octets left by each handshake, or 10 by each cookie, would be 1 MB.
    expect(after.malloc - before.malloc).toBeLessThan(1e6);
    expect(after.heap - before.heap).toBeLessThan(1e6);
    expect(after.descriptors).toBe(before.descriptors);
  },
  600_000,
);
