import { readFileSync } from "node:fs";
import { runSuite } from "./suite.js";

// Node warns of a delay that is too long for it, and of listeners that pile up.
process.on("warning", () => process.exit(1));
console.log(await runSuite(readFileSync(new URL("../pkg/web_test_bg.wasm", import.meta.url))));
// The suite's own watch for tests that hang would keep the process waiting.
process.exit();
