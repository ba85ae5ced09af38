import { expect, onTestFinished, test } from "vitest";
import { Rig } from "../../bench/guard-rig.js";
import { SECRET } from "../../bench/traffic.js";
import { cannotRun } from "../support/network.js";
import { keyTable, scratch } from "../support/process.js";

const { file } = scratch();

test.skipIf(cannotRun("iptables"))(
  "honest packets pass a flood of forgeries, and the guard does not grow with it",
  async () => {
    const rig = new Rig();
    onTestFinished(() => rig.remove());
    await rig.start(file(keyTable("k1", SECRET)));
    const { honest, forged, megabytes } = await rig.flood(18, 20_000);
    expect([forged.sent, forged.answered]).toEqual([360_000, 0]);
    expect(honest.answered / honest.sent).toBeGreaterThanOrEqual(0.99);
    // 100 octets kept of each forgery would be 24 MB.
    expect(megabytes[2] - megabytes[0]).toBeLessThan(24);
  },
);
