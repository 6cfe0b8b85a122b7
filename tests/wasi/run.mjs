// Runs each case of the module under Node's WASI, and watches what it asks of the host.

import assert from "node:assert/strict";
import { mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { WASI } from "node:wasi";

const module = new WebAssembly.Module(readFileSync(process.argv[2]));

function run(name) {
  const folder = mkdtempSync(join(tmpdir(), "aborter-wasi-"));
  const log = join(folder, "stderr");
  const wasi = new WASI({ version: "preview1", args: ["test", name], stderr: openSync(log, "w"), returnOnExit: true });
  const result = { clockReads: 0, failed: false };
  const clock_time_get = (...values) => (result.clockReads++, wasi.wasiImport.clock_time_get(...values));
  try {
    wasi.start(new WebAssembly.Instance(module, { wasi_snapshot_preview1: { ...wasi.wasiImport, clock_time_get } }));
  } catch {
    result.failed = true;
  }
  result.stderr = readFileSync(log, "utf8");
  rmSync(folder, { recursive: true });
  return result;
}

const withoutTimer = run("default-clock");
assert.ok(withoutTimer.failed);
assert.match(withoutTimer.stderr, /pass a sleep function to `\.timer\(\.\.\)`/);

const withTimer = run("own-timer");
assert.ok(!withTimer.failed, withTimer.stderr);

const sleep = run("sleep");
assert.ok(!sleep.failed, sleep.stderr);
assert.ok(sleep.clockReads < 50, `it spun, and read the clock ${sleep.clockReads} times`);

console.log("WASI: the default clock says to pass a timer, a timer works, and a sleep sleeps.");
