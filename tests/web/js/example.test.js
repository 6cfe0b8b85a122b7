// Types into the example's page, and reads both the page and the server's log.
//
// Each test sets the page's times so that only one ending is possible, however slow the machine.

import assert from "node:assert/strict";
import { after, before, beforeEach, test } from "node:test";
import { launchChromium, startExample } from "./programs.js";

const FOREVER = 3_600_000;
let server, browser, page, pageErrors;

before(async () => {
  server = await startExample();
  browser = await launchChromium();
  page = await browser.newPage();
  page.setDefaultTimeout(60_000);
  page.on("pageerror", (error) => pageErrors.push(error));
});

beforeEach(async () => {
  [pageErrors, server.lines.length] = [[], 0];
  await page.goto(server.url);
  await page.waitForSelector("#query:enabled");
});

after(async () => {
  server?.stop();
  await browser?.close();
});

async function set(settings) {
  for (const [id, value] of Object.entries(settings)) await page.fill(`#${id}`, String(value));
}

async function type(text) {
  await page.press("#query", "End");
  await page.keyboard.type(text);
}

/** Waits until the last request has ended, and compares the log with `[query, ending]` pairs. */
async function assertLog(expected) {
  await page.waitForSelector(`#log li:nth-child(${expected.length}) .detail:not(:empty)`);
  const cells = await page.locator("#log .query, #log .badge").allTextContents();
  assert.deepEqual(cells, expected.flat());
  assert.deepEqual(pageErrors, []);
}

const shown = () => page.locator("#notice, #hits li").allTextContents();

test("the newest result is shown, and the older connections are closed", async () => {
  await set({ debounce: 20, timeout: FOREVER, slowness: FOREVER });
  for (const query of ["r", "ru"]) {
    await type(query.at(-1));
    await server.waitFor(`"${query}" started`);
  }
  await server.waitFor('"r" closed by the browser');
  assert.ok(!server.lines.some((line) => line.startsWith('"ru" closed')));

  await set({ slowness: 0 });
  await type("t");
  await assertLog([["r", "superseded"], ["ru", "superseded"], ["rut", "won"]]);
  await server.waitFor('"ru" closed by the browser');
  assert.deepEqual(await shown(), ["Results for “rut”", "Ruthenium", "Rutherfordium"]);
});

test("a keystroke that is debounced never reaches the server", async () => {
  await set({ debounce: FOREVER, timeout: FOREVER, slowness: 0 });
  await type("zi");
  await set({ debounce: 20 });
  await type("n");
  await assertLog([["z", "debounced"], ["zi", "debounced"], ["zin", "won"]]);
  await server.waitFor('"zin" answered');
  assert.deepEqual(server.lines.filter((line) => line.endsWith("started")), ['"zin" started']);
  assert.deepEqual(await shown(), ["Results for “zin”", "Zinc"]);
});

// The request must reach the server within the timeout, so that is long.
test("a timeout closes the connection", async () => {
  await set({ debounce: 0, timeout: 8000, slowness: FOREVER });
  await type("x");
  await assertLog([["x", "timed out"]]);
  await server.waitFor('"x" closed by the browser');
  assert.deepEqual(await shown(), ["No answer for “x” in time."]);
});
