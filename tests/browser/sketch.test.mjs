// Somebody connects an Arduino that prints bare numbers.
import { test } from "node:test";
import { openLab } from "./support.mjs";

test("a board that prints lines is set up in the dialog, and shows its pulse", async (t) => {
  const boards = { finger: ["text", "--bare", "--pulse-bpm", "90"] };
  const lab = await openLab(t, { boards, attach: false });
  const dialog = lab.page.getByRole("dialog");

  await lab.press("Add a device");
  await dialog
    .getByLabel("Instrument")
    .first()
    .selectOption({ label: "Lines of text (Arduino, ESP32, Pico)" });
  await dialog.getByPlaceholder("/dev/ttyUSB0").fill(lab.boards.finger.link);
  await dialog.getByRole("textbox", { name: /^Name Letters/ }).fill("finger");
  await dialog.getByLabel("Lines a second").fill("100");
  await dialog.getByLabel("Names of bare numbers").fill("red, ir");
  await lab.expectAccessible();
  await lab.press("Connect");
  await lab.sees("It is ready");
  await lab.press("Close");
  await lab.seesNumber(lab.page.locator('[data-channel="pulse_bpm"]'), 90, 4);
});
