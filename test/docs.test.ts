import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { inRepo } from "./support/data.js";

const pages = ["README.md", ...readdirSync(inRepo("docs")).map((name) => `docs/${name}`)];

test.each(pages)("every link in %s leads somewhere, and every test it cites is there", (page) => {
  const text = readFileSync(inRepo(page), "utf8");
  const broken = [...text.matchAll(/\[([^[\]]+)\]\(([^)#:]+)(#[^)]*)?\)/g)].filter(
    ([, title, to]) => {
      const target = join(dirname(inRepo(page)), to);
      if (!existsSync(target)) return true;
      return to.endsWith(".test.ts") && !readFileSync(target, "utf8").includes(title);
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});
