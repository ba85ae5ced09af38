import { createHmac } from "node:crypto";
import { pathToFileURL } from "node:url";
import { buildSync } from "esbuild";
import { expect, test } from "vitest";
import { Integrity } from "../../src/index.js";
import { bytes, datagramsOf, hex, inRepo, KEYS, NOW, SECRET, UNSIGNED } from "../support/data.js";
import { lacks, must, scratch } from "../support/process.js";

const { path, file } = scratch();
const from = { source: "192.0.2.1" };
const FLAGS = `--headless --disable-gpu --disable-quic --no-first-run --disable-sync
  --disable-background-networking --disable-component-update --dump-dom`.split(/\s+/);

test.skipIf(lacks("chromium"))(
  "bundled for Chromium, it signs to the same octets, and verifies",
  () => {
    const [{ payload }] = datagramsOf(UNSIGNED);
    const contents = `
    import { Integrity } from "meshseal";
    import { BabelMac } from "meshseal/babel";
    const options = { keys: [{ id: "k1", secret: Uint8Array.of(${SECRET}) }], now: () => ${NOW} };
    const integrity = new Integrity(options);
    const signed = integrity.signPacket(Uint8Array.of(${payload}), ${JSON.stringify(from)});
    const [right, wrong] = ["192.0.2.1", "192.0.2.2"].map((source) => integrity.verifyPacket(signed, { source })[0]);
    const path = { source: "192.0.2.1", destination: "224.0.0.111" };
    const babel = new BabelMac(options).signPacket(Uint8Array.of(42, 2, 0, 0), path);
    document.body.textContent = JSON.stringify([[...signed], right.ok, wrong.reason, [...babel]]);`;
    const { outputFiles } = buildSync({
      stdin: { contents, resolveDir: inRepo("") },
      bundle: true,
      platform: "browser",
      write: false,
    });
    const page = file(`<body><script>${outputFiles[0].text}</script>`, "page.html");
    const asRoot = process.getuid?.() === 0 ? ["--no-sandbox"] : [];
    const dom = must([
      "chromium",
      ...FLAGS,
      ...asRoot,
      `--user-data-dir=${path()}`,
      pathToFileURL(page).href,
    ]);

    const [signed, accepted, reason, babel] = JSON.parse(/<body>(\[.*\])\s*<\/body>/.exec(dom)[1]);
    const onNode = new Integrity({ keys: KEYS, now: () => NOW }).signPacket(payload, from);
    expect([hex(signed), accepted, reason]).toEqual([hex(onNode), true, "icv-mismatch"]);
    const mac = createHmac("sha256", SECRET)
      .update(bytes("c0000201 1a28 e000006f 1a28"))
      .update(Uint8Array.from(babel.slice(0, -34)));
    expect(hex(babel.slice(-32))).toBe(mac.digest("hex"));
  },
);
