import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { onTestFinished } from "vitest";
import { packageFile } from "../../lib/base/files.ts";

export const CLI = packageFile("dist/kernel/cli/main.js");

export const onPath = (...names) =>
  process.env.PATH.split(delimiter)
    .flatMap((folder) => names.map((name) => join(folder, name)))
    .filter(existsSync);

/** Skips a test that lacks a program, and says which. CI installs them all, so there it fails. */
export function need(context, found, what) {
  if (!found && process.env.CI)
    throw new Error(`${what} is not installed; .ci/run should have installed it.`);
  if (!found) context.skip(`needs ${what}`);
  return found;
}

/** An empty folder that goes when the test ends. */
export function scratchFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "survlab-")));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export const survlab = (args, options = {}) =>
  spawnSync(process.execPath, [CLI, ...args], { encoding: "utf8", timeout: 100_000, ...options });

/** A Chromium page, closed when the test ends. `outside` lists what it asked of any other machine; those requests are blocked. */
export async function openPage(context, options = {}) {
  const executablePath = need(
    context,
    process.env.CHROMIUM ?? onPath("chromium", "chromium-browser", "google-chrome")[0],
    "Chromium",
  );
  const { chromium } = await import("playwright-core");
  const browser = await chromium.launch({
    executablePath,
    args: ["--disable-gpu", "--disable-quic", "--disable-background-networking"],
  });
  onTestFinished(() => browser.close());
  const page = await browser.newPage(options);
  const [outside, problems] = [[], []];
  await page.route(
    (url) => /^(http|ws)/.test(url.protocol) && url.hostname !== "127.0.0.1",
    (route) => (outside.push(route.request().url()), route.abort()),
  );
  page.on("pageerror", (error) => problems.push(error.message));
  page.on(
    "console",
    (message) => ["error", "warning"].includes(message.type()) && problems.push(message.text()),
  );
  return { page, outside, problems };
}
