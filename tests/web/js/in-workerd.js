// A Cloudflare Worker whose requests each run one piece of timed work in Rust.

import { handle_request, initSync } from "./web_test.js";
import module from "./web_test_bg.wasm";

const hostTimeout = setTimeout.bind(globalThis);
let lateness = 0;
globalThis.setTimeout = (callback, millis) => {
  const handle = hostTimeout(callback, millis + lateness);
  lateness = 0;
  return handle;
};
globalThis.testHost = {
  fail: (message) => console.error(message),
  pause: (millis) => new Promise((resolve) => hostTimeout(resolve, millis)),
};
initSync({ module });

// A request names the kind of timeout in `by`, and the milliseconds that its work takes in `work`.
// The timeout is `limit` milliseconds long, or else ends at the time `until`. Its timer comes `late`
// by that many milliseconds, as one may on a busy host.
export default {
  async fetch({ url }) {
    const { by, work, limit, until, late = 0 } = Object.fromEntries(new URL(url).searchParams);
    const millis = limit ?? Math.max(until - Date.now(), 1);
    lateness = Number(late);
    return new Response(await handle_request(by, Number(work), Number(millis)));
  },
};
