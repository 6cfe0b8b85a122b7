// Runs the tests in Rust, in whichever host imports this.

import { failure, testHost } from "./host.js";
import * as module from "../pkg/web_test.js";

/** Gives the number of tests that passed, or throws at the first that doesn't. */
export async function runSuite(wasm) {
  await module.default({ module_or_path: wasm });
  const names = Object.keys(module).filter((name) => name.startsWith("test_"));
  for (const name of names) {
    const hang = testHost.pause(120_000).then(() => Promise.reject(new Error("it never ended")));
    hang.catch(() => {});
    try {
      await Promise.race([failure, hang, module[name]()]);
      if (testHost.pendingDelays().length > 0) throw new Error("it left a timer set");
    } catch (error) {
      throw new Error(`${name}: ${error.message}`);
    }
  }
  return names.length;
}
