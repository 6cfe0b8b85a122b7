// A Cloudflare Worker whose requests each run one piece of timed work in Rust.

import { handle_request, initSync } from "./web_test.js";
import module from "./web_test_bg.wasm";

globalThis.testHost = {
  fail: (message) => console.error(message),
  pause: (millis) => new Promise((resolve) => setTimeout(resolve, millis)),
};
initSync({ module });

export default {
  async fetch({ url }) {
    const [by, millis] = new URL(url).pathname.slice(1).split("/");
    return new Response(await handle_request(by, Number(millis)));
  },
};
