// Each board's own indicators against what its simulated body was set to, and what a viewer may do.
import assert from "node:assert/strict";
import { test } from "node:test";
import { openLab, until } from "./support.mjs";

test("the boards' screens", async (t) => {
  const boards = {
    chair: ["valsalva", "--pulse_bpm=90", "--pulse_variation_pct=0"],
    leg: ["plethysmograph"],
    arm: ["nirs"],
    ward: ["wireless-oximeter", "--spo2_pct=95"],
    finger: ["ldf", "--warm"],
  };
  const lab = await openLab(t, { boards });
  const { page } = lab;
  const number = (channel) => page.locator(`.readouts [data-channel=${channel}]`);

  await t.test("the plethysmograph says which way to turn, and balances", async () => {
    await lab.visit("device/leg");
    const socket = page.locator("section", { hasText: "Socket 2: strain gauge" });
    const zone = socket.locator("[aria-current=true]");
    await lab.sees("Centre", zone);
    await socket.getByLabel("Bridge balance").fill("100");
    await page.keyboard.press("Enter");
    await lab.sees("Turn the balance down");
    await lab.press("Balance the bridge", socket);
    await lab.sees("Centre", zone);
    await lab.expectAccessible();
  });

  await t.test("the tissue oximeter shows its signals and takes a zero point", async () => {
    await lab.visit("device/arm");
    await lab.sees(/^\d+ dB over noise$/);
    await lab.press("Set a new zero point");
    await lab.sees("Zeroing: keep still");
    assert.equal(await page.locator(".meter").count(), 3);
  });

  await t.test("the Valsalva board has a spectrum, freezes, and guides the blow", async () => {
    await lab.visit("device/chair");
    await page.getByLabel("Spectrum", { exact: true }).check();
    await lab.seesNumber(page.locator(".spectrum .value"), 1.5, 0.15);
    const picture = () =>
      page
        .locator(".lane canvas")
        .first()
        .evaluate((canvas) => canvas.toDataURL());
    await lab.press("Freeze");
    lab.boards.chair.set("mouth_mmhg=22");
    await lab.seesNumber(number("pressure_mmhg"), 22, 0);
    await lab.sees("Blow harder");
    const frozen = await picture();
    lab.boards.chair.set("mouth_mmhg=25");
    await lab.sees("Hold it there");
    assert.ok((await picture()) === frozen);
    await lab.press("Freeze");
    await until(async () => (await picture()) !== frozen);
  });

  await t.test("numbers become dashes when the daemon falls silent", async () => {
    await lab.visit("device/ward.1");
    await lab.seesNumber(number("spo2_pct"), 95, 1);
    lab.daemon.child.kill("SIGSTOP");
    await lab.sees("– –", number("spo2_pct").locator(".."));
    lab.daemon.child.kill("SIGCONT");
    await lab.seesNumber(number("spo2_pct"), 95, 1);
  });

  await t.test("a viewer can only switch the lasers off", async () => {
    await lab.signIn("viewer");
    await lab.sees("5 of 5 connected");
    await lab.call("device.control", { device: "finger", action: "play" });
    await lab.sees("LASER ON");
    for (const colorScheme of ["light", "dark"]) {
      await page.emulateMedia({ colorScheme });
      await page.locator(`[data-theme=${colorScheme}]`).waitFor();
      await lab.expectAccessible();
    }
    await lab.visit("device/finger");
    assert.equal(await page.locator("aside :is(button, input, select):enabled").count(), 0);
    await lab.press("Lasers off");
    await page.getByText("LASER ON").waitFor({ state: "detached" });
    assert.ok((await lab.call("device.list")).every((device) => !device.lasers_on));
  });
});
