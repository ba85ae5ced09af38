import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";
import { inRepo } from "./support/data.js";

const LAYERS = [
  "base",
  "net",
  "crypto",
  "keys",
  "rfc5444",
  "integrity",
  "babel",
  "capture",
  "node",
  "guard",
  "cli",
];
const layerOf = (file) => LAYERS.indexOf(file.split("/")[0]);
const files = readdirSync(inRepo("src"), { recursive: true })
  .map((file) => file.replaceAll("\\", "/"))
  .filter((file) => file.endsWith(".ts"));
const codeOf = (file) =>
  readFileSync(inRepo(`src/${file}`), "utf8").replace(/\/\*[\s\S]*?\*\/|\/\/.*/g, "");

function importsOf(file) {
  return [...codeOf(file).matchAll(/(?:from |import\()"([^"]+)"/g)].map(([, name]) =>
    name.startsWith(".") ? posix.join(posix.dirname(file), name).replace(/\.js$/, ".ts") : name,
  );
}

test("imports point only up the list of layers", () => {
  const layered = files.filter((file) => file !== "index.ts");
  expect(layered.filter((file) => layerOf(file) < 0)).toEqual([]);
  const downward = layered.flatMap((file) =>
    importsOf(file)
      .filter((name) => layerOf(name) > layerOf(file))
      .map((name) => `${file} -> ${name}`),
  );
  expect(downward).toEqual([]);
});

test("nothing above node/ does I/O or sets a timer", () => {
  const pure = files.filter(
    (file) => layerOf(file) < LAYERS.indexOf("node") && file !== "crypto/hmac-node.ts",
  );
  const impure = /"node:|\bBuffer\b|\bprocess\.|\bconsole\.|\bset(Timeout|Interval|Immediate)\b/;
  expect(pure.length).toBeGreaterThan(30);
  expect(pure.filter((file) => impure.test(codeOf(file)))).toEqual([]);
});

test("the main entry loads nothing of Babel, the command line or FFI", () => {
  const loaded = new Set(["index.ts"]);
  for (const file of loaded)
    if (files.includes(file)) for (const name of importsOf(file)) loaded.add(name);
  expect(loaded).toContain("integrity/verifier.ts");
  expect(
    [...loaded].filter(
      (name) => layerOf(name) >= LAYERS.indexOf("babel") || /koffi|commander|wasm/.test(name),
    ),
  ).toEqual([]);
});
