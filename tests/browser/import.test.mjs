// Files are previewed before they are stored, and a guessed start is corrected afterwards.
import assert from "node:assert/strict";
import { test } from "node:test";
import { openLab } from "./support.mjs";

const table = (heading, count, row) =>
  `${heading}\n${Array.from({ length: count }, (_, i) => row(i)).join("\n")}\n`;
const pad = (value) => String(value).padStart(2, "0");

const FILES = {
  // Larger than the head that a preview sends.
  "finger.csv": table(
    "time_s,CH1,<b>bold</b>",
    140000,
    (i) => `${i / 100},${Math.sin(i / 13).toFixed(4)},${i % 7}`,
  ),
  "night.csv": table("Time,SpO2", 60, (i) => `01/02/2024 23:10:${pad(i)},${95 + (i % 3)}`),
};

test("import", async (t) => {
  const lab = await openLab(t, { viewport: { width: 1366, height: 768 } });
  const { page } = lab;
  const dialog = page.getByRole("dialog");
  const sessions = async () => (await lab.call("session.list")).sessions;

  await t.test("two files are previewed, and nothing is stored", async () => {
    await lab.drop(FILES);
    await dialog.getByRole("img", { name: /^CH1, from −1.000 to 1.000/ }).waitFor();
    await lab.sees(/Only the first 2.1 MB were read/, dialog);
    await lab.sees("<b>bold</b>", dialog);

    await dialog.getByLabel("Meaning of CH1").selectOption("Pulse wave");
    await dialog.getByLabel("Meaning of <b>bold</b>").selectOption("Leave out");
    await lab.sees(/Will derive pulse rate/, dialog);
    await lab.expectAccessible();
    assert.doesNotMatch(await dialog.textContent(), /--[a-z]/);
    assert.deepEqual(await sessions(), []);
  });

  await t.test("a refusal shows the control that settles it, and both are imported as chosen", async () => {
    await dialog.getByRole("button", { name: /night.csv.*Needs a choice/ }).click();
    await lab.sees(/day or the month first\. To settle it, set “Order in dates”/, dialog.getByRole("alert"));
    await dialog.getByLabel("Order in dates").selectOption("Day first");
    await lab.press("Import 2 files");
    await dialog.getByRole("button", { name: /night.csv.*Session 2/ }).waitFor();
    await lab.press("Close");

    const [finger, night] = await sessions();
    const [wave] = finger.streams;
    assert.deepEqual([wave.samples, wave.channels.map(({ name }) => name)], [140000, ["pleth"]]);
    assert.equal(new Date(night.start * 1000).getUTCMonth(), 1);
  });

  await t.test("the guessed start is marked until it is corrected", async () => {
    await lab.sees("Start guessed", page.getByRole("row", { name: /finger.csv/ }));
    await lab.visit("sessions/1");
    await lab.sees(/The file tells no date/);
    assert.doesNotMatch(await page.locator("main").textContent(), /--[a-z]/);
    await lab.press("Correct the start");
    await dialog.getByLabel("Start").fill("2024-03-05T09:30:15");
    await lab.press("Save");
    await lab.sees("5 Mar 2024, 09:30");
    assert.equal(await page.getByText("Start guessed").count(), 0);
    assert.equal((await lab.call("session.get", { id: 1 })).start, Date.UTC(2024, 2, 5, 9, 30, 15) / 1000);
  });
});
