// Watches the host's timers and listeners, for the tests in Rust. `src/host.rs` describes each
// helper. The real timers and listeners still do the work.

const { setTimeout, clearTimeout, performance } = globalThis;
const timers = new Map();
let skipped = 0;

globalThis.setTimeout = (callback, delay, ...rest) => {
  const handle = setTimeout(() => {
    timers.delete(handle);
    callback(...rest);
  }, delay);
  timers.set(handle, { callback, delay });
  return handle;
};

globalThis.clearTimeout = (handle) => {
  timers.delete(handle);
  clearTimeout(handle);
};

const realNow = performance.now.bind(performance);
performance.now = () => realNow() + skipped;

const listeners = new WeakMap();
const listenersOf = (signal) => listeners.get(signal) ?? listeners.set(signal, new Set()).get(signal);

for (const [method, change] of [["addEventListener", "add"], ["removeEventListener", "delete"]]) {
  AbortSignal.prototype[method] = function (type, listener, ...rest) {
    if (type === "abort") listenersOf(this)[change](listener);
    return EventTarget.prototype[method].call(this, type, listener, ...rest);
  };
}

let fail;
/** Rejects at the first panic, or the first exception that nobody catches. */
export const failure = new Promise((_, reject) => (fail = (why) => reject(new Error(why))));
// Node has no such event, and exits instead.
globalThis.addEventListener?.("error", (event) => fail(event.message));

export const testHost = (globalThis.testHost = {
  fail,
  now: () => performance.now(),
  pause: (millis) => new Promise((resolve) => setTimeout(resolve, millis)),
  pendingDelays: () => Float64Array.from(timers.values(), ({ delay }) => delay),
  listenerCount: (signal) => listenersOf(signal).size,
  evaluate: (source) => new Function(`return (${source})`)(),
  raise() {
    throw new Error("raised on purpose");
  },
  skipAndFire(millis) {
    skipped += millis;
    let thrown = 0;
    for (const [handle, { callback }] of [...timers]) {
      globalThis.clearTimeout(handle);
      try {
        callback();
      } catch {
        thrown += 1;
      }
    }
    return thrown;
  },
});
