// A technician's day, from an empty dashboard to an exported file, with a pulled board and a restart in it.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { openLab, until } from "./support.mjs";

const NETWORK_ERRORS = /Failed to load resource|WebSocket connection/;
const SUBJECT = "<img src=x onerror=alert(1)> Müller";

test("a technician's day", async (t) => {
  const words = ["ldf", "--warm_up_s=600", "--pulse_bpm=84", "--spo2_pct=93"];
  const lab = await openLab(t, { boards: { finger: words }, attach: false, role: null });
  const { page } = lab;
  const board = lab.boards.finger;
  const dialog = page.getByRole("dialog");
  const number = (channel) => page.locator(`.readouts [data-channel=${channel}]`);
  const session = () => lab.call("session.get", { id: 1 });

  await t.test("signs in with a token, and not with a wrong one", async () => {
    lab.expectedErrors = /401/;
    await page.goto(lab.daemon.url);
    await page.getByLabel("Token").fill("wrong");
    await lab.press("Sign in");
    await lab.sees("This token is not known here.");
    await lab.expectAccessible();
    lab.expectedErrors = null;
    await page.getByLabel("Token").fill(lab.daemon.token);
    await lab.press("Sign in");
    await lab.sees("Connect your first instrument");
  });

  await t.test("adds a device and sees its handshake", async () => {
    await lab.press("Add a device");
    await dialog.getByLabel("Instrument").first().selectOption({ label: "Laser Doppler" });
    await lab.sees("57600 baud 8N1");
    await dialog.getByPlaceholder("/dev/ttyUSB0").fill(board.link);
    await dialog.getByRole("textbox", { name: /^Name/ }).fill("finger");
    await lab.expectAccessible();
    await lab.press("Connect");
    await lab.sees("It is ready");
    await lab.press("Close");
    await page.getByRole("link", { name: "finger", exact: true }).click();
  });

  await t.test("is told why a cold laser does not start", async () => {
    await lab.sees("A warming up");
    await lab.press("Start laser");
    await lab.sees(/still warming up/);
    assert.equal(await page.getByText("LASER ON").count(), 0);
  });

  await t.test("measures", async () => {
    board.set("warm=1");
    await lab.sees(/^A warm$/);
    await lab.press("Simultaneous");
    await page.getByRole("button", { name: "Simultaneous", pressed: true }).waitFor();
    await lab.press("Start laser");
    await lab.sees("LASER ON");
    const power = page.getByLabel("Laser A");
    await power.fill("99");
    await power.press("Enter");
    await lab.sees(/from \d+ to 25/);
    assert.equal(await power.inputValue(), "10");
    await lab.seesNumber(number("pulse_bpm"), 84, 3);
    await lab.seesNumber(number("spo2_pct"), 93, 1);
    await lab.sees("uncalibrated", number("spo2_pct").locator(".."));
  });

  await t.test("records, marks with one key, and reloads", async () => {
    await page.getByRole("link", { name: "New recording" }).click();
    await page.getByLabel("Subject").pressSequentially(SUBJECT);
    await lab.press("Start recording");
    await lab.sees("Review so far");
    await page.keyboard.press("m");
    await lab.sees("Mark 1", page.getByRole("list", { name: "Markers" }));
    await lab.expectAccessible();
    await page.reload();
    await lab.sees(SUBJECT, page.locator(".banner.recording"));
    await lab.sees(/^0:(0[2-9]|[1-5]\d)$/, page.locator(".banner.recording"));
  });

  await t.test("shows dashes while the board is pulled", async () => {
    await lab.visit("");
    await lab.seesNumber(number("pulse_bpm"), 84, 3);
    board.set("unplugged=1");
    await lab.sees("Not connected");
    assert.deepEqual(await page.locator(".readouts .value").allTextContents(), ["– –", "– –", "– –"]);
    board.set("unplugged=0");
    await lab.sees("1 of 1 connected");
  });

  await t.test("mends itself after the daemon's restart", async () => {
    lab.expectedErrors = NETWORK_ERRORS;
    await lab.daemon.stop();
    await lab.sees("No connection to the service");
    assert.equal(await number("flow").textContent(), "– –", "the tile stays, without its number");
    await lab.daemon.start();
    await lab.sees("1 of 1 connected");
    lab.expectedErrors = null;
    assert.equal(await page.getByText(/No connection|LASER/).count(), 0);
    await lab.press("Stop recording");
    await lab.sees("Not recording");
    assert.equal((await session()).state, "complete");
  });

  await t.test("finds the session, and measures it", async () => {
    await lab.visit("sessions");
    await page.getByLabel("Subject or note").fill("nobody");
    await lab.sees("No session matches");
    await page.getByLabel("Subject or note").fill("Müller");
    await page.getByRole("link", { name: SUBJECT }).click();
    await lab.sees("gap, link lost");
    await lab.press("Measure this view");
    const { channels } = await lab.call("session.stats", { id: 1, device: "finger", stream: "flow" });
    for (const key of ["mean", "min", "max"])
      await lab.seesNumber(page.locator(`[data-statistic="flow ${key}"]`), channels.flow[key], 0.06);
    await lab.expectAccessible();
  });

  await t.test("renames the marker, and exports it with the flow", async () => {
    await lab.press("Edit Mark 1");
    await dialog.getByLabel("Text").fill("Cuff on");
    const time = dialog.getByLabel("Time since the start");
    const shown = await time.inputValue();
    await time.fill("90:00");
    await lab.press("Save");
    await lab.sees("The time must lie in the recording, from 0:00 to");
    await time.fill(shown);
    await lab.press("Save");
    await until(async () => (await session()).markers[0].text === "Cuff on");
    await lab.press("Export");
    const [download] = await Promise.all([page.waitForEvent("download"), lab.press("Save file")]);
    const text = readFileSync(await download.path(), "utf8");
    const flow = (await session()).streams.find(({ name }) => name === "flow");
    assert.equal(
      text.split("\n").filter((line) => /^\d{4}-.*,\d+\.\d+,\d+,/.test(line)).length,
      flow.samples,
    );
    assert.match(text, /Cuff on/);
    await lab.sees(`Saved as ${download.suggestedFilename()}`);
    await lab.press("Close");
  });

  await t.test("deletes only after a confirmation", async () => {
    await lab.press("Delete");
    await lab.press("Cancel");
    await session();
    await lab.press("Delete");
    await lab.press("Delete for good");
    await lab.sees("No session matches"); // the list has kept its filter
    assert.deepEqual((await lab.call("session.list")).sessions, []);
  });
});
