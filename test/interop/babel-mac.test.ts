import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { babeld, bird } from "../support/daemons.js";
import { datagramsOf, hex } from "../support/data.js";
import { cannotRun, lan, script } from "../support/network.js";
import { CLI, eventually, example, must, scratch, start } from "../support/process.js";

const { path } = scratch();
const DAEMONS = { babeld, bird };

function keygen(format, algorithm = "hmac-sha256") {
  const file = path();
  const flags = ["-o", file, "--id", "k0", "--algorithm", algorithm, "--format", format];
  return { file, line: must([process.execPath, CLI, "keygen", ...flags]).trim() };
}

const speak = (host, keys) => start(host.inside([...example("babel-speaker"), "eth0", keys]));

describe.skipIf(cannotRun("babeld", "bird", "tcpdump")).each(["babeld", "bird"])("%s", (name) => {
  test.each(["hmac-sha256", "blake2s128"])(
    "lists the speaker as reachable under %s, and again after either restarts",
    async (algorithm) => {
      const [ours, theirs] = lan(2);
      const { file, line } = keygen(name, algorithm);
      let daemon = DAEMONS[name](theirs, path(), line);
      let speaker = speak(ours, file);
      const reachable = async () => {
        await speaker.says(/"reachable","address":"fe80::2"/);
        await eventually(() => expect(daemon.reaches(ours)).toBe(true));
      };
      await reachable();

      await speaker.stop();
      await eventually(() => expect(daemon.reaches(ours)).toBe(false));
      speaker = speak(ours, file);
      await reachable();

      await daemon.stop();
      daemon = DAEMONS[name](theirs, path(), line);
      await reachable();
      expect(speaker.stdout).not.toMatch(/mac-|malformed/);
    },
  );

  test("does not list a speaker with a wrong key", async () => {
    const [wrong, theirs, right] = lan(3);
    const { file, line } = keygen(name);
    const daemon = DAEMONS[name](theirs, path(), line);
    const stranger = speak(wrong, keygen(name).file);
    speak(right, file);
    await eventually(() => expect(daemon.reaches(right)).toBe(true));
    await stranger.says(/("fe80::2","reason":"mac-mismatch".*){5}/s);
    expect([daemon.reaches(wrong), stranger.stdout.includes("reachable")]).toEqual([false, false]);
  });

  test("has a recorded packet of its own refused when it is sent again", async () => {
    const [ours, theirs] = lan(2);
    const { file, line } = keygen(name);
    const daemon = DAEMONS[name](theirs, path(), line);
    const speaker = speak(ours, file);
    await speaker.says(/reachable/);
    const capture = path();
    const filter = "udp and src fe80::2 and dst ff02::1:6";
    must(ours.inside(["tcpdump", "-Z", "root", "-i", "eth0", "-c", "1", "-w", capture, filter]));
    await sleep(200);
    await daemon.stop();
    // A packet that the first Challenge Reply overtook was refused as old, too.
    speaker.stdout = "";

    script(
      theirs,
      `const socket = (await import("node:dgram")).createSocket("udp6");
       const packet = Buffer.from("${hex(datagramsOf(capture)[0].payload)}", "hex");
       socket.bind(6696, () => socket.send(packet, 6696, "ff02::1:6%eth0"));`,
    );
    await speaker.says(/"fe80::2","reason":"replayed"/);
  });
});
