// A patient's way through the clinic: registered, examined on two days, signed off, compared and exported.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { HURRIED, play } from "./hurry.mjs";
import { BUILD } from "./programs.mjs";
import { openLab } from "./support.mjs";

const [CODE, NAME] = ["P-017", "<b>Subject</b> A"];
const COMMENT = "=1+1 <i>cold hands</i>";

/** Starts the daemon again, with its clock at noon of this day. */
async function beginDay(lab, day) {
  const shifts = join(lab.folder, "shifts");
  const steppedS = Math.round((Date.parse(`${day}T12:00Z`) - Date.now()) / 1000);
  await lab.page.goto("about:blank");
  await lab.daemon.stop();
  writeFileSync(shifts, new BigInt64Array([BigInt(steppedS), 0n]));
  const preload = join(BUILD, "tests/libshifted_clocks.so");
  lab.daemon.env = { TZ: "UTC", LD_PRELOAD: preload, SHIFTED_CLOCKS: shifts };
  await lab.daemon.start();
  await lab.signIn();
}

/** From the subject's page to the results. Returns the baseline that they show. */
async function examine(lab, flow, fill = async () => {}) {
  const dialog = lab.page.getByRole("dialog");
  lab.boards.board.set(`perfusion=${flow}`);
  await lab.visit(`subjects/${CODE}`);
  await lab.press("Reactive hyperaemia");
  await fill(dialog);
  await lab.press("Start", dialog);
  await lab.press("Light the laser and begin");
  await lab.sees("LASER ON");
  await play(lab, "rest");
  await play(lab, "occlude", "cuff_mmhg=200");
  await play(lab, "release", "cuff_mmhg=0");

  const baseline = lab.page.locator('[data-result="baseline"] b').first();
  await lab.seesNumber(baseline, flow, 0.15 * flow);
  return Number(await baseline.textContent());
}

async function saveTable(lab) {
  await lab.press("Save as CSV");
  await lab.page.getByLabel("Semicolons and decimal commas").check();
  const saved = lab.page.waitForEvent("download");
  await lab.press("Save file");
  const text = readFileSync(await (await saved).path(), "utf8");
  const [names, ...rows] = text
    .trim()
    .split("\n")
    .map((line) => line.split(";"));
  return (name) => rows.map((row) => row[names.indexOf(name)]);
}

test("a day in the clinic, a second visit, and the study's table", async (t) => {
  const lab = await openLab(t, {
    boards: { board: ["ldf", "--warm", ...HURRIED] },
    attach: false,
    role: null,
  });
  const { page } = lab;
  const dialog = page.getByRole("dialog");
  await beginDay(lab, "2025-03-03");
  const device = { name: "board", driver: "ldf", port: lab.boards.board.link };
  await lab.call("device.add", { ...device, settings: { clock: "counter" } });

  await lab.visit("subjects");
  await lab.press("Register a subject");
  await dialog.getByLabel("Code").fill(CODE);
  await dialog.getByLabel("Name").fill(NAME);
  await lab.press("Register", dialog);
  await lab.sees("No visits yet");

  const left = await examine(lab, 200, async () => {
    const fields = {
      Examiner: "Examiner A",
      Rest: "30",
      "Cuff on": "20",
      Recovery: "90", // or the next baseline would hold the rest of this hyperaemia
    };
    for (const [label, text] of Object.entries(fields)) await dialog.getByLabel(label).fill(text);
    await dialog.getByLabel("Side").selectOption("Left");
  });
  // The side is filled in as before, and the examiner forgets to change it.
  const right = await examine(lab, 300);
  await lab.press("Correct or comment");
  await dialog.getByLabel("Side").selectOption("Right");
  await dialog.getByLabel("Comment").fill(COMMENT);
  await lab.press("Save", dialog);
  await lab.sees("Finger, right");

  await lab.visit(`subjects/${CODE}`);
  await page.getByRole("link", { name: "Unsigned" }).click();
  await lab.sees(COMMENT, page.frameLocator("iframe"));
  await lab.press("Sign");
  await page.getByLabel("Your name").fill("Signer A");
  await lab.press("Sign", dialog);
  await lab.sees("Version 1, signed", page.frameLocator("iframe"));

  await lab.visit(`subjects/${CODE}`);
  const opened = page.waitForEvent("popup");
  await page.getByRole("link", { name: "Report", exact: true }).click();
  const report = await opened;
  for (const text of [NAME, "Examiner A", "Signer A", COMMENT, "left finger", "right finger"])
    await lab.sees(text, report);
  for (const baseline of [left, right]) await lab.sees(`Baseline${baseline}`, report);
  await report.close();

  await beginDay(lab, "2025-06-02");
  const later = await examine(lab, 450);
  await lab.visit(`subjects/${CODE}`);
  await page.getByRole("link", { name: "Signed", exact: true }).waitFor();
  await page.getByRole("link", { name: "Compare visits" }).click();
  await lab.seesNumber(page.locator("[data-result=baseline] b"), later - right, 1.5);
  await page.locator(".chart.overlay[aria-busy=false]").first().waitFor();

  await lab.visit("results");
  await lab.sees(NAME, page.getByRole("region", { name: "Table of results" }));
  const baselineHeading = page.locator("th", { hasText: /^Baseline/ });
  assert.equal(await baselineHeading.count(), 0, "it is none of the main results");
  await lab.press("All results");
  await baselineHeading.waitFor();
  await lab.expectAccessible();
  const column = await saveTable(lab);
  assert.deepEqual(column("subject"), [CODE, CODE, CODE]);
  assert.deepEqual(column("visit"), ["2025-03-03", "2025-03-03", "2025-06-02"]);
  assert.deepEqual(column("side"), ["left", "right", "right"]);
  assert.deepEqual(column("comment"), ["", `"'${COMMENT}"`, ""]);
  const baselines = column("baseline").map((cell) => Math.round(Number(cell.replace(",", "."))));
  assert.deepEqual(baselines, [left, right, later]);

  await lab.press("Close");
  await page.getByLabel("From").fill("2025-06-02");
  await page.getByText("3 Mar 2025").first().waitFor({ state: "detached" });
  assert.deepEqual((await saveTable(lab))("visit"), ["2025-06-02"]);

  const actions = (await lab.call("audit.list")).entries.map(({ action }) => action);
  for (const action of ["subject.add", "exam.update", "report.sign", "results.export"])
    assert.ok(actions.includes(action), action);
});
