/** The example speaker against the openssl command, in both roles. */
import { describe, expect, test } from "vitest";
import { certificates } from "../support/certificates.js";
import { bytes, datagramsOf, hex } from "../support/data.js";
import { dtlsSpeaker, sendFrom } from "../support/dtls.js";
import { cannotRun, lan } from "../support/network.js";
import { eventually, scratch, start } from "../support/process.js";

const { files } = certificates();
const { path } = scratch();
const UPDATE = "2a0200040802abcd";
const UNICAST_HELLO = /2a02....04068000/;

/** openssl is fe80::1 as the client, and fe80::2 as the server. It demands a certificate. */
async function meet(role, name, more = [], ours = "r1") {
  const hosts = lan(2);
  const [us, them] = role === "s_client" ? hosts.toReversed() : hosts;
  const speaker = await dtlsSpeaker(us, files(ours));
  const { cert, key, trust } = files(name);
  const common = ["-quiet", "-CAfile", trust, "-verify_return_error", ...more];
  // Left to itself, s_client writes datagrams that are too large for the link.
  common.push("-mtu", "1280");
  if (name !== undefined) common.push("-cert", cert, "-key", key);
  if (!more.includes("-dtls1")) common.push("-dtls1_2");
  const own =
    role === "s_client"
      ? ["-verify", "2", "-connect", "[fe80::2%eth0]:6699"]
      : ["-Verify", "2", "-6", "-accept", "[::]:6699"];
  const openssl = start(them.inside(["openssl", role, ...own, ...common]));
  if (role === "s_server") {
    await eventually(() => expect(them.exec("ss -uln")).toContain(":6699"));
    await sendFrom(them, { hex: "2a0200080406000000010190" });
  }
  return { us, them, speaker, openssl };
}

describe.skipIf(cannotRun("openssl", "tcpdump")).each(["s_client", "s_server"])("%s", (role) => {
  test.each([
    ["good", "ECDHE-ECDSA-AES128-GCM-SHA256"],
    ["rsa", "ECDHE+CHACHA20"],
  ])("packets pass both ways with the certificate %s and %s", async (name, suite) => {
    const { speaker, openssl } = await meet(role, name, ["-cipher", suite]);
    await speaker.says(new RegExp(`"secure".*"subject":"CN=${name}"`));
    await eventually(() =>
      expect(hex(Buffer.from(openssl.stdout, "latin1"))).toMatch(UNICAST_HELLO),
    );
    openssl.child.stdin.write(bytes(UPDATE));
    await speaker.says(new RegExp(`"packet".*"protected":true,"hex":"${UPDATE}"`));
    expect(openssl.stderr).toMatch(/depth=0 CN ?= ?r1/);
  });

  const old = ["-dtls1", "-cipher", "ALL:@SECLEVEL=0"];
  const cbc = ["-cipher", "ECDHE-ECDSA-AES128-SHA256:ECDHE-ECDSA-AES256-SHA"];
  const anonymous = role === "s_client" ? [] : ["-nocert", "-cipher", "aNULL:@SECLEVEL=0"];
  test.each([
    ["no certificate", undefined, anonymous, "certificate-missing|alert handshake failure"],
    ["an untrusted certificate", "r2", [], "certificate-untrusted"],
    ["an expired certificate", "expired", [], "certificate-expired"],
    ["the wrong private key", "impostor", [], "bad signature"],
    ["DTLS 1.0", "good", old, "unsupported protocol|alert handshake failure"],
    ["CBC only", "good", cbc, "no shared cipher|alert handshake failure"],
    [
      "no forward secrecy",
      "rsa",
      ["-cipher", "AES128-GCM-SHA256"],
      "no shared cipher|alert handshake failure",
      "rsa",
    ],
  ])("%s is refused", async (_what, name, flags, cause, ours = "r1") => {
    const { speaker, openssl } = await meet(role, name, flags, ours);
    await speaker.says(new RegExp(`"refused".*(${cause})`), 10_000);
    expect(speaker.stdout).not.toMatch(/"secure"|"packet"/);
    expect(hex(Buffer.from(openssl.stdout, "latin1"))).not.toMatch(UNICAST_HELLO);
  });

  test("a replayed record is refused", async () => {
    const { them, speaker, openssl } = await meet(role, "good");
    await speaker.says(/"secure"/);
    const capture = path();
    const filter = `src ${them.linkLocal} and udp and ip6[48] = 23`;
    const tcpdump = start(
      them.inside(["tcpdump", "-Z", "root", "-i", "eth0", "-c", "1", "-w", capture, filter]),
    );
    await tcpdump.says(/listening/);
    openssl.child.stdin.write(bytes(UPDATE));
    await tcpdump.closed;
    await openssl.stop();
    const [{ payload, sourcePort, destinationPort, destination }] = datagramsOf(capture);
    await sendFrom(them, {
      hex: hex(payload),
      from: sourcePort,
      to: destination,
      port: destinationPort,
    });
    await speaker.says(/"refused".*"replayed"/);
    expect(speaker.stdout.split(UPDATE)).toHaveLength(2);
  });

  test("an off-link source is refused", async () => {
    const [us, them] = lan(2);
    them.exec("ip address add fec0::2/64 dev eth0 nodad");
    us.exec("ip route add fec0::/64 dev eth0");
    const speaker = await dtlsSpeaker(us, files("r1"));
    if (role === "s_client") {
      const { cert, key } = files("good");
      const route = ["-bind", "[fec0::2]:0", "-connect", "[fe80::1%eth0]:6699"];
      start(them.inside(["openssl", role, "-dtls1_2", "-cert", cert, "-key", key, ...route]));
    } else await sendFrom(them, { hex: "2a0200080406000000010190", address: "fec0::2" });
    await speaker.says(/"refused","address":"fec0::2","reason":"off-link"/);
    expect(us.exec("ss -uan").match(/fe80::1/g)).toHaveLength(2);
  });
});
