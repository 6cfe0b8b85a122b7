// A process with no timers but the library's, which nothing watches or patches.

import { readFileSync } from "node:fs";
import init, { drop_an_hour_and_await } from "../pkg/web_test.js";

await init({ module_or_path: readFileSync(new URL("../pkg/web_test_bg.wasm", import.meta.url)) });
drop_an_hour_and_await(200).then(() => console.log("fired"));
