// Drives the page of `sheaf trace` by keyboard, offline, in Chromium.
// SHEAF and CHROMIUM name the two programs, if they are not in target/debug and on the PATH.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";

import { chromium } from "playwright-core";

/** @import { Page } from "playwright-core" */

const sheaf = process.env.SHEAF ?? "target/debug/sheaf";
const onPath = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium"));
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath.find(existsSync) });
const context = await browser.newContext({ offline: true });
const folder = mkdtempSync(join(tmpdir(), "sheaf-trace-"));
/** @type {string[]} */
const complaints = [];

after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

/**
 * Traces a run and hands over its page, which must raise no error and fetch nothing.
 * @param {string[]} args
 * @param {number} status
 * @param {(page: Page) => Promise<void>} use
 */
async function withTrace(args, status, use) {
  const path = join(folder, "trace.html");
  const result = spawnSync(sheaf, ["trace", ...args, "-o", path], { encoding: "utf8" });
  assert.equal(result.status, status, result.stderr);
  const page = await context.newPage();
  const url = pathToFileURL(path).href;
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("console", (message) => complaints.push(message.text()));
  page.on("request", (request) => request.url() === url || complaints.push(request.url()));
  await page.goto(url);
  await use(page);
  await page.close();
  assert.deepEqual(complaints.splice(0), []);
}

/**
 * @param {Page} page
 * @param {string[]} keys
 */
async function press(page, ...keys) {
  for (const key of keys) await page.keyboard.press(key);
}

/** @param {Page} page */
const firstRegister = (page) => page.locator("#registers td:nth-child(2)").allTextContents();

/**
 * @param {Page} page
 * @param {string} layer
 */
async function hops(page, layer) {
  const paths = page.locator(`.${layer} path`);
  return (await paths.evaluateAll((all) => all.map((path) => path.getAttribute("data-hop")))).sort();
}

const scan = ["examples/scan.cube", "--size", "q=3", "--input", "A=a,b,c,d,e,f,g,h"];

test("the arrow keys show each step's line, links and values", () =>
  withTrace(scan, 0, async (page) => {
    assert.deepEqual(await firstRegister(page), [..."abcdefgh"]);
    await press(page, "ArrowRight", "ArrowRight");
    assert.match(await page.locator("#source .current").innerText(), /A\(p\) ← T\(p\^\(m\)\)/);
    assert.deepEqual(await hops(page, "transfers"), ["0>1", "2>3", "4>5", "6>7"]);
    assert.deepEqual(await firstRegister(page), ["a", "ab", "c", "cd", "e", "ef", "g", "gh"]);
    await press(page, "ArrowLeft");
    assert.deepEqual(await hops(page, "transfers"), []);
    assert.deepEqual(await firstRegister(page), [..."abcdefgh"]);
  }));

test("every network ends with the registers and the count of a run", async () => {
  const sort = ["examples/bitonic_sort.cube", "--size", "q=5", "--random", "3"];
  await withTrace(sort, 0, async (page) => {
    for (const topology of ["cube", "shuffle", "ccc"]) {
      const args = ["run", ...sort, "--topology", topology, "--format", "json"];
      const run = JSON.parse(spawnSync(sheaf, args, { encoding: "utf8" }).stdout);
      await press(page, "End");
      assert.equal(await page.locator("[aria-pressed=true]").textContent(), topology + run.network_steps);
      assert.deepEqual(await firstRegister(page), run.registers.K);
      await press(page, "n");
    }
  });
});

test("a value is followed back from the keyboard", () =>
  withTrace(scan, 0, async (page) => {
    await press(page, "End", "ArrowDown", "ArrowDown", "f");
    assert.match(await page.locator("#path h2").innerText(), /A\(2\)/);
    assert.deepEqual(await hops(page, "path"), ["0>2", "1>0"]);
    await press(page, "Escape");
    assert.deepEqual(await hops(page, "path"), []);
  }));

test("a counterexample opens at its processor and path, and its comments stay text", () => {
  const comment = "// 𝔸 </script><script>console.log(1)</script> <!-- <b>bold</b>";
  const file = join(folder, "wrong.cube");
  writeFileSync(
    file,
    `${comment}
    size q; address p: q; register A: ring;
    proc reverse ensures A(p) = old A(2^q - 1 - p) { for m in 1..q { A(p) ← A(p^(m)); } }`,
  );
  return withTrace([file, "--size", "q=3", "--input", "A=0,1,2,3,4,5,6,7", "--check"], 1, async (page) => {
    assert.equal(await page.locator("#source div").first().textContent(), comment);
    assert.equal(await page.locator("#source .failed mark").textContent(), "A(p) = old A(2^q - 1 - p)");
    assert.equal(await page.locator(".processor.failed").getAttribute("data-processor"), "0");
    assert.deepEqual(await page.locator("#failure dd").allTextContents(), ["p = 0", "6", "7"]);
    assert.deepEqual(await hops(page, "path"), ["4>0", "6>4"]);
    await press(page, "n");
    assert.deepEqual(await hops(page, "path"), ["1>0", "2>1", "3>2", "6>3"]);
  });
});

test("a machine of one processor can be stepped through", () =>
  withTrace(["examples/scan.cube", "--size", "q=0", "--input", "A=a"], 0, async (page) => {
    await press(page, "End", "n", "n", "ArrowDown", "r", "f", "+");
    assert.deepEqual(await page.locator("#registers td").allTextContents(), ["a", "a"]);
  }));

test("a ring of five shows each entry of a buffer, and the way that it came", () => {
  const file = join(folder, "ring.cube");
  writeFileSync(
    file,
    `size n; address p < n; network ring; register A[n]: int;
    proc all_gather { for s in 0..n - 1 { let b = (p - s - 1) mod n; A[b] ← A((p - 1) mod n)[b]; } }`,
  );
  return withTrace([file, "--size", "n=5", "--input", "A(2)[2]=7"], 0, async (page) => {
    assert.equal(await page.locator(".links path").count(), 5);
    assert.deepEqual(await page.locator("#registers thead th").allTextContents(), [
      "p",
      ...[0, 1, 2, 3, 4].map((index) => `A[${index}]`),
    ]);
    await press(page, "ArrowRight");
    assert.deepEqual(await hops(page, "transfers"), ["0>1", "1>2", "2>3", "3>4", "4>0"]);
    await press(page, "End", "n", "r", "r", "f");
    assert.deepEqual(await page.locator("#registers td:nth-child(4)").allTextContents(), [..."77777"]);
    assert.match(await page.locator("#path h2").innerText(), /A\(0\)\[2\]/);
    assert.deepEqual(await hops(page, "path"), ["2>3", "3>4", "4>0"]);
  });
});

test("each network has its own links, and a missing one is shown", async () => {
  const file = join(folder, "grid.cube");
  for (const [network, links, status] of /** @type {const} */ ([
    ["mesh", 17, 1],
    ["toroid", 24, 0],
    ["complete", 66, 0],
  ])) {
    const step = "A ← A(j: (j + 1) mod 4);";
    writeFileSync(file, `address i < 3, j < 4; network ${network}; register A: int; proc turn { ${step} }`);
    await withTrace([file, "--random", "1"], status, async (page) => {
      assert.equal(await page.locator(".links path").count(), links);
      assert.deepEqual(await page.locator("#failure dd").allTextContents(), status ? ["i,j = 0,3"] : []);
    });
  }
});
