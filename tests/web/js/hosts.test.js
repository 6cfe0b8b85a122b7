// Runs the tests in Rust in a window, in a worker and in Node, and the clock under workerd.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname } from "node:path";
import { test } from "node:test";
import { setTimeout as pause } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { launchChromium, startWorkerd } from "./programs.js";

function node(script, timeout) {
  const path = fileURLToPath(new URL(script, import.meta.url));
  return execFileSync(process.execPath, [path], { timeout, encoding: "utf8" });
}

/** An empty page, on a server that has this directory and the built module. */
async function openPage(t) {
  const types = { ".js": "text/javascript", ".wasm": "application/wasm" };
  const server = createServer(async ({ url }, response) => {
    const isFile = /^\/(js|pkg)\/[\w-]+\.(js|wasm)$/.test(url);
    response.setHeader("Content-Type", isFile ? types[extname(url)] : "text/html");
    response.end(isFile ? await readFile(new URL(`..${url}`, import.meta.url)) : "<!doctype html>");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close());
  const browser = await launchChromium();
  t.after(() => browser.close());
  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
  return page;
}

function report(t, passed) {
  assert.ok(passed > 0, "no test ran");
  t.diagnostic(`${passed} tests in Rust passed`);
}

test("the suite passes in a window", async (t) => {
  const page = await openPage(t);
  report(t, await page.evaluate(async () => (await import("/js/suite.js")).runSuite()));
});

test("the suite passes in a worker", async (t) => {
  const page = await openPage(t);
  const inWorker = () =>
    new Promise((resolve) => {
      const worker = new Worker("/js/in-worker.js", { type: "module" });
      worker.onmessage = ({ data }) => resolve(data);
      worker.onerror = ({ message }) => resolve({ error: message ?? "the worker didn't load" });
    });
  const { passed, error } = await page.evaluate(inWorker);
  assert.equal(error, undefined);
  report(t, passed);
});

test("the suite passes in Node", (t) => report(t, Number(node("in-node.js", 300_000))));

test("Node waits for a pending timeout, and not for one that was dropped", () => {
  assert.equal(node("exit.js", 60_000), "fired\n");
});

/** Starts workerd, and gives a function that sends it a request. `in-workerd.js` has the fields. */
async function workerdClient(t) {
  const workerd = await startWorkerd();
  t.after(workerd.stop);
  return async (fields) => (await fetch(`${workerd.url}/?${new URLSearchParams(fields)}`)).text();
}

test("under workerd, requests that overlap each have their own timeout", async (t) => {
  const send = await workerdClient(t);
  const request = async (by, after, work) => {
    await pause(after);
    const start = performance.now();
    return { text: await send({ by, work, limit: 600 }), took: performance.now() - start };
  };
  for (const by of ["signal", "operation"]) {
    // The quick request sets the first timer, and ends while the others wait.
    const starts = [[0, 200], [50, 30_000], [50, 30_000], [150, 30_000]];
    const [quick, ...slow] = await Promise.all(starts.map((it) => request(by, ...it)));
    assert.equal(quick.text, "done");
    for (const { text, took } of slow) {
      assert.equal(text, "timed out after 600ms");
      assert.ok(took >= 600 && took < 10_000, `it took ${took} ms`);
    }
  }
});

test("under workerd, a timeout whose timer is late is left to its own request", async (t) => {
  const send = await workerdClient(t);
  for (const by of ["signal", "operation"]) {
    // The first request's last timer runs when the second's timeout is due, but has yet to fire.
    const [work, until] = [30_000, Date.now() + 1000];
    const requests = [{ by, work, until }, { by, work, until: until + 50, late: 300 }];
    for (const text of await Promise.all(requests.map(send))) {
      assert.match(text, /^timed out after/);
    }
  }
});
