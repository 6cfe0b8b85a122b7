// Redraws docs/web.png: `node js/screenshot.js`, once .ci/browser has installed what it needs.

import { fileURLToPath } from "node:url";
import { launchChromium, startExample } from "./programs.js";

const server = await startExample();
const browser = await launchChromium();
try {
  const page = await browser.newPage({ viewport: { width: 820, height: 600 } });
  await page.goto(server.url);
  await page.waitForSelector("#query:enabled");
  for (const [key, pause] of [["r", 2000], ["u", 1000], ["t", 90], ["h", 550], ["e", 0]]) {
    await page.keyboard.press(key);
    await page.waitForTimeout(pause);
  }
  await page.waitForSelector('#log li:last-child[data-state="won"]');
  const path = fileURLToPath(new URL("../../../docs/web.png", import.meta.url));
  await page.locator("main").screenshot({ path });
} finally {
  server.stop();
  await browser.close();
}
