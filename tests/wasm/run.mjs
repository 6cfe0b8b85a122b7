// Gives the module a log and JavaScript's timers, and fails unless it reports that it finished.

import { readFile } from "node:fs/promises";

process.exitCode = 1;

const host = {
  log(address, length) {
    console.log(Buffer.from(instance.exports.memory.buffer, address, length).toString());
  },
  set_timeout(id, milliseconds) {
    setTimeout(() => instance.exports.timer_fired(id), milliseconds);
  },
  finished() {
    process.exit(0);
  },
};

const { instance } = await WebAssembly.instantiate(await readFile(process.argv[2]), { host });
instance.exports.main(0, 0);
