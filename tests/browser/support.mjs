// A lab for one test: a daemon, its boards, and Chromium signed in to the dashboard.
import assert from "node:assert/strict";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Daemon, PATIENCE_MS, ROOT, startBoard, until } from "./programs.mjs";

export { until };

const require = createRequire(join(ROOT, "dashboard/package.json"));

function launchChromium() {
  const onPath = process.env.PATH.split(":").map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  return require("playwright-core").chromium.launch({
    executablePath,
    args: ["--disable-gpu", "--disable-quic"],
  });
}

class Lab {
  boards = {};
  /** What the console has shown, less what `expectedErrors` matched at the time. */
  errors = [];
  expectedErrors = null;

  call(method, params) {
    return this.daemon.call(method, params);
  }

  async openPage(browser, viewport) {
    this.page = await browser.newPage({ viewport, timezoneId: "UTC" });
    this.page.setDefaultTimeout(PATIENCE_MS);
    this.page.on("pageerror", (error) => this.errors.push(error.stack));
    this.page.on("console", (message) => {
      const complaint = ["error", "warning"].includes(message.type());
      if (complaint && !this.expectedErrors?.test(message.text())) this.errors.push(message.text());
    });
  }

  async signIn(role = "operator") {
    await this.page.goto(this.daemon.url + (await this.call("auth.link", { role })).path);
    await this.page.locator("h1").waitFor();
  }

  async visit(place) {
    await this.page.evaluate(async (hash) => {
      location.hash = hash;
      await new Promise((resolve) => setTimeout(() => requestAnimationFrame(resolve)));
    }, `#/${place}`);
    await this.page.locator("main h1").waitFor();
  }

  press(name, within = this.page) {
    return within.getByRole("button", { name, exact: true }).click();
  }

  /** Drops files on the page, given as {name: text}. */
  drop(files) {
    return this.page.evaluate((entries) => {
      const dataTransfer = new DataTransfer();
      for (const [name, text] of entries) dataTransfer.items.add(new File([text], name));
      document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
    }, Object.entries(files));
  }

  sees(text, within = this.page) {
    return within.getByText(text).first().waitFor();
  }

  /** Waits until an element shows a number within `tolerance` of `wanted`. */
  async seesNumber(locator, wanted, tolerance) {
    const shown = async () => parseFloat((await locator.first().textContent()).replace("−", "-"));
    await until(async () => Math.abs((await shown()) - wanted) <= tolerance, `${locator} to show ${wanted}`);
  }

  async expectAccessible() {
    if (!(await this.page.evaluate(() => "axe" in window)))
      await this.page.evaluate(require("axe-core").source);
    const { violations } = await this.page.evaluate(() =>
      window.axe.run({ resultTypes: ["violations"], preload: false }),
    );
    const serious = violations.filter(({ impact }) => ["serious", "critical"].includes(impact));
    assert.deepEqual(
      serious.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`)),
      [],
    );
  }
}

/**
 * `boards` maps each device's name to its simulator's words, such as `{finger: ["ldf", "--warm"]}`. With
 * `attach: false` the daemon is not told of them, and with `role: null` nobody signs in.
 * The test fails at its end unless the console has stayed clean.
 */
export async function openLab(
  t,
  { boards = {}, demo, attach = true, role = "operator", viewport = { width: 1440, height: 900 } } = {},
) {
  const lab = new Lab();
  const folder = (lab.folder = mkdtempSync(join(tmpdir(), "perfusion-browser-")));
  const browser = await launchChromium();
  t.after(async () => {
    await browser.close();
    await lab.daemon?.stop();
    await Promise.all(Object.values(lab.boards).map((board) => board.stop()));
    rmSync(folder, { recursive: true });
    assert.deepEqual(lab.errors, []);
  });
  for (const [name, words] of Object.entries(boards))
    lab.boards[name] = await startBoard(join(folder, name), words);
  const devices = Object.entries(attach ? lab.boards : {}).map(
    ([name, { driver, link }]) => `name=${name},driver=${driver},port=${link}`,
  );
  lab.daemon = new Daemon(folder, [
    ...(demo ? ["--demo"] : []),
    ...devices.flatMap((device) => ["--device", device]),
  ]);
  await lab.daemon.start();
  await lab.openPage(browser, viewport);
  if (role) await lab.signIn(role);
  return lab;
}

/** The same outside a test, for a script. */
export async function withLab(options, work) {
  let close;
  try {
    await work(await openLab({ after: (hook) => (close = hook) }, options));
  } finally {
    await close?.();
  }
}
