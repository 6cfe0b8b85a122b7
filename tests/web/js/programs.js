// Starts the programs that the tests drive: Chromium, workerd, and the example's server.

import { execSync, spawn } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

/** Starts the browser in `CHROMIUM`, or else the `chromium` on the path. */
export function launchChromium() {
  const executablePath = process.env.CHROMIUM ?? execSync("command -v chromium").toString().trim();
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/** Runs the example's one command on a free port, and collects what its server prints. */
export async function startExample() {
  const child = spawn("cargo", ["run", "--quiet", "--locked", "0"], {
    cwd: new URL("../../../examples/web", import.meta.url),
    stdio: ["ignore", "pipe", "inherit"],
  });
  const [output, lines] = [createInterface(child.stdout), []];
  output.on("line", (line) => lines.push(line));
  await Promise.race([once(output, "line"), once(output, "close")]);
  if (lines.length === 0) throw new Error("the example didn't start");
  return {
    url: lines.shift().replace("Open ", ""),
    lines,
    stop: () => child.kill(),
    async waitFor(start) {
      const signal = AbortSignal.timeout(60_000);
      while (!lines.some((line) => line.startsWith(start))) {
        await once(output, "line", { signal }).catch(() => {
          throw new Error(`the server never said ${start}, only:\n${lines.join("\n")}`);
        });
      }
    },
  };
}

/** Starts workerd on a free port of the loopback, with `js/in-workerd.js` as its worker. */
export async function startWorkerd() {
  const path = createRequire(import.meta.url)("workerd").default;
  const child = spawn(path, ["serve", "workerd.capnp", "--control-fd=3"], {
    cwd: new URL("..", import.meta.url),
    stdio: ["ignore", "inherit", "inherit", "pipe"],
  });
  const control = createInterface(child.stdio[3]);
  const [line] = await Promise.race([once(control, "line"), once(control, "close")]);
  if (!line) throw new Error("workerd didn't start");
  return { url: `http://127.0.0.1:${JSON.parse(line).port}`, stop: () => child.kill("SIGKILL") };
}
