import assert from "node:assert/strict";
import { test } from "node:test";
import { openLab, until } from "./support.mjs";

/** Counts the sounds that loop, and makes the browser block sound until a click, as it does for people. */
function watchSound() {
  let clicked = false;
  addEventListener("pointerdown", () => (clicked = true), true);
  const { play } = HTMLMediaElement.prototype;
  HTMLMediaElement.prototype.play = function () {
    return clicked ? play.call(this) : Promise.reject(new DOMException("", "NotAllowedError"));
  };
  window.sounding = new Set();
  const { start, stop } = AudioBufferSourceNode.prototype;
  AudioBufferSourceNode.prototype.start = function () {
    if (this.loop) window.sounding.add(this);
    start.call(this);
  };
  AudioBufferSourceNode.prototype.stop = function () {
    window.sounding.delete(this);
    stop.call(this);
  };
}

test("an alarm is shown and sounded, paused, acknowledged, and kept in the history", async (t) => {
  const lab = await openLab(t, { boards: { bed: ["contec-v7", "--spo2-pct", "92"] }, role: null });
  const { page } = lab;
  const sounds = (count) =>
    until(async () => (await page.evaluate(() => window.sounding.size)) === count, "sound");
  await page.addInitScript(watchSound);
  await lab.signIn("viewer");
  await lab.sees("Alarm sound is blocked");
  await lab.call("alarm.set_limits", {
    device: "bed",
    limits: { spo2_low: { limit: 95, delay_s: 0, priority: "high" } },
  });
  await lab.sees("SpO2 is under 95 %.");
  await lab.sees("SpO₂ low", page.getByRole("article", { name: "bed" }));
  await sounds(0);
  await lab.expectAccessible();
  await lab.press("Allow sound");
  await sounds(1);
  await lab.visit("alarms");
  assert.ok(await page.getByLabel("SpO2 low limit").isDisabled());
  assert.equal(await page.getByRole("button", { name: /Acknowledge|Pause sound|Save limits/ }).count(), 0);

  await lab.signIn("operator");
  await lab.press("Pause sound for 2 min");
  await lab.sees("Alarm sound paused for");
  await sounds(0);
  await lab.press("Sound on");
  await sounds(1);
  await lab.press("Acknowledge");
  await lab.sees("Acknowledged by");
  await sounds(0);

  await lab.visit("alarms");
  await page.getByLabel("SpO2 low limit").fill("80");
  await lab.press("Save limits");
  await lab.sees("must lie below");
  await page.getByLabel("SpO2 low limit").fill("88");
  await lab.press("Save limits");
  await lab.sees("Limit changed", page.getByRole("region", { name: "Alarm history" }));
  assert.equal((await lab.call("alarm.limits", { device: "bed" })).limits.spo2_low.limit, 88);
  await lab.expectAccessible();

  const { id } = await lab.call("session.start", { devices: ["bed"], subject: "P-1" });
  await lab.call("session.stop", { id });
  await lab.visit(`sessions/${id}`);
  const [report] = await Promise.all([
    page.waitForEvent("popup"),
    page.getByRole("link", { name: "Report" }).click(),
  ]);
  await lab.sees("For research use only", report);
  await lab.sees("P-1", report);
});

test("a laser board that resets is named in the header, and one press starts it again", async (t) => {
  const lab = await openLab(t, { boards: { finger: ["ldf", "--warm"] } });
  const header = lab.page.locator(".banner.recording");
  const finger = async () => (await lab.call("device.list"))[0];
  await until(async () => (await finger()).link === "connected", "the board");
  await lab.call("session.start", { devices: ["finger"], subject: "P-1" });
  await lab.sees("finger is not measuring", header);
  await lab.call("device.control", { device: "finger", mode: "oximetry", action: "play" });
  await header.getByText("not measuring").waitFor({ state: "detached" });

  lab.boards.finger.set("restart=1");
  await lab.sees("The device is not measuring: the board restarted.");
  await lab.sees("finger is not measuring", header);
  await lab.press("Acknowledge");
  await lab.expectAccessible();
  assert.equal((await finger()).lasers_on, false);

  await lab.press("Start laser again");
  await header.getByText("not measuring").waitFor({ state: "detached" });
  assert.equal((await finger()).status.mode, "oximetry");
  assert.deepEqual((await lab.call("alarm.list")).alarms, []);
});
