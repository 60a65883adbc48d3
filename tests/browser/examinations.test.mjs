// Examinations from start to report. The test is both the examiner at the screen and the hand on the cuff.
import assert from "node:assert/strict";
import { test } from "node:test";
import { followFirstExamination } from "./first-examination.mjs";
import { HURRIED, play } from "./hurry.mjs";
import { openLab, until } from "./support.mjs";

async function openBench(t, driver, ...flags) {
  const board = [driver, ...HURRIED, ...flags].map(String);
  const lab = await openLab(t, { boards: { board }, attach: false });
  await lab.visit("exams");
  await lab.sees("Needs a Plethysmograph board");
  await lab.call("device.add", {
    name: "board",
    driver,
    port: lab.boards.board.link,
    settings: { clock: "counter" },
  });
  return lab;
}

async function start(lab, title, fields) {
  await lab.press(`Set up ${title}`);
  const dialog = lab.page.getByRole("dialog");
  for (const [label, text] of Object.entries(fields)) await dialog.getByLabel(label).fill(text);
  await lab.expectAccessible();
  await lab.press("Start");
  await lab.sees("Step 1 of");
}

/** The value in the results' table; `column` 1 is the other version's. */
const cell = (lab, name, column = 0) => lab.page.locator(`[data-result="${name}"] b`).nth(column);
const shown = async (...place) => Number(await cell(...place).textContent());

/** The report opens from the screen, and has the screen's numbers. */
async function expectReport(lab, subject, names) {
  const opened = lab.page.waitForEvent("popup");
  await lab.page.getByRole("link", { name: "Report" }).click();
  const report = await opened;
  await lab.sees(subject, report);
  for (const name of names) {
    const label = await lab.page.locator(`[data-result="${name}"] td`).first().textContent();
    await lab.sees(label + (await cell(lab, name).textContent()), report);
  }
  await report.close();
}

async function measureLimb(lab, limb, systolic, { margin = 25, whileDeflating } = {}) {
  await lab.sees(`Put the cuff on the ${limb}`);
  lab.boards.board.set(`systolic_mmhg=${systolic} diastolic_mmhg=${systolic - 40}`);
  await lab.press("Begin");
  await lab.page.getByRole("button", { name: "Begin" }).waitFor({ state: "detached" });
  await play(lab, "rest");
  await play(lab, "inflate", `cuff_inflate_mmhg_s=100 cuff_mmhg=${systolic + margin}`);
  lab.boards.board.set("cuff_deflate_mmhg_s=2.5 cuff_mmhg=0");
  await whileDeflating?.();
  await play(lab, "deflate");
  await play(lab, "release", "cuff_deflate_mmhg_s=400");
}

test("an ankle-brachial index, from start to report", async (t) => {
  const lab = await openBench(t, "plethysmograph");
  const { page } = lab;
  const pressures = { right_arm: 119, left_arm: 132, right_ankle: 141, left_ankle: 92 };
  await start(lab, "Ankle and toe index", { Subject: "<b>P1</b>" });

  async function whileDeflating() {
    const gauge = page.getByRole("region", { name: "Deflation" });
    await lab.sees(/Deflation 2\.[456] mmHg\/s/, gauge);
    await lab.seesNumber(gauge.locator('.value[data-channel="cuff_mmhg"]'), 165, 55);
    await page.getByRole("img", { name: "Live trace of Pulse, Cuff" }).waitFor();
    await lab.sees("On target");
  }
  await measureLimb(lab, "right arm", pressures.right_arm, { margin: 100, whileDeflating });
  await lab.visit("");
  await page.reload();
  const viewport = page.viewportSize();
  await page.setViewportSize({ width: 768, height: 1024 });
  const instruction = page.locator(".banner.exam").getByText("Step 6 of 20");
  assert.ok(await instruction.evaluate((text) => text.scrollWidth <= text.clientWidth), "it is cut short");
  await page.setViewportSize(viewport);
  await page.getByRole("link", { name: "Open examination" }).click();
  await lab.sees("Step 6 of 20");
  await lab.expectAccessible();
  for (const part of ["left_arm", "right_ankle", "left_ankle"])
    await measureLimb(lab, part.replace("_", " "), pressures[part]);

  // One beat's fall of the cuff, 1 mmHg, and the screen's rounding.
  const tolerance = (2.5 * 60) / 72 + 1.5;
  for (const [part, mmhg] of Object.entries(pressures))
    await lab.seesNumber(cell(lab, `${part}_systolic_mmhg`), mmhg, tolerance);
  await lab.seesNumber(cell(lab, "right_ankle_index"), 141 / 132, 0.03);
  await lab.seesNumber(cell(lab, "left_ankle_index"), 92 / 132, 0.03);
  await lab.sees("Normal", page.locator('[data-result="right_ankle_index"]'));
  await lab.sees("Low", page.locator('[data-result="left_ankle_index"] .badge'));

  // A pulse that returned 4 s later did so 10 mmHg lower.
  const detected = await shown(lab, "left_ankle_systolic_mmhg");
  await lab.press("Left ankle");
  const tab = page.getByRole("slider", { name: "Pulse returns, left ankle" });
  for (const key of [...Array(4).fill("Shift+ArrowRight"), "Enter"]) await tab.press(key);
  await lab.seesNumber(cell(lab, "left_ankle_systolic_mmhg"), detected - 10, 1);
  assert.equal(await shown(lab, "left_ankle_systolic_mmhg", 1), detected);
  await lab.expectAccessible();
  await expectReport(lab, "<b>P1</b>", ["left_ankle_index", "right_ankle_index"]);

  await lab.signIn("viewer");
  await lab.visit("exams/1");
  await lab.sees("Left ankle", page.locator(".tab"));
  assert.equal(await page.getByRole("slider").count(), 0);
  await lab.visit("exams");
  await lab.sees("Ankle-brachial index, left");
  assert.equal(await page.getByRole("button", { name: "Set up" }).count(), 0);
});

async function dragTab(page, name, pixels) {
  const tab = page.getByRole("slider", { name });
  const before = await tab.getAttribute("aria-valuenow");
  await tab.hover();
  const { x, y, width } = await tab.boundingBox();
  await page.mouse.down();
  await page.mouse.move(x + width / 2 + pixels, y, { steps: 2 });
  await page.mouse.up();
  return (await tab.getAttribute("aria-valuenow")) - before;
}

test("a hyperaemia as in the walk-through, then a moved point, a second look and the trend", async (t) => {
  const lab = await openBench(t, "ldf", "--warm");
  const { page } = lab;
  const [flow, zero] = [300, 0.2];
  lab.boards.board.set(`perfusion=${flow} biological_zero=${zero}`);
  // As in the demo, the board is being recorded at first.
  await until(async () => (await lab.call("device.list"))[0].link === "connected");
  await lab.call("session.start", { devices: ["board"], subject: "DEMO" });
  await lab.call("device.control", { device: "board", mode: "flow", action: "play" });

  await followFirstExamination(lab, {
    atForm: () => lab.expectAccessible(),
    async inGuide() {
      await lab.sees(/^0:\d\d$/, page.getByRole("timer", { name: "Time left" }));
      await play(lab, "rest");
      await play(lab, "occlude", "cuff_mmhg=200");
      await play(lab, "release", "cuff_mmhg=0");
    },
    atResults: () => lab.seesNumber(cell(lab, "baseline"), flow, 0.05 * flow),
  });
  await lab.visit("exams/1");

  await lab.seesNumber(cell(lab, "biological_zero"), zero * flow, 0.02 * flow);
  const [peak, toPeak] = [await shown(lab, "peak"), await shown(lab, "time_to_peak_s")];
  assert.ok(peak > 2 * flow);
  await lab.seesNumber(cell(lab, "peak_over_baseline"), peak / flow, 0.2);

  const movedS = await dragTab(page, "Release", -20);
  assert.ok(movedS < -1);
  await lab.press("Compute again");
  await lab.seesNumber(cell(lab, "time_to_peak_s"), toPeak - movedS, 0.1);
  await expectReport(lab, "P-001", ["baseline", "peak", "time_to_peak_s"]);
  await lab.press("Detect again");
  await lab.seesNumber(cell(lab, "time_to_peak_s"), toPeak, 0);

  await page.getByRole("link", { name: "Session", exact: true }).click();
  await lab.press("Analyse this recording");
  await page.getByLabel("Body site").fill("forearm");
  await lab.expectAccessible();
  await lab.press("Compute");
  await lab.seesNumber(cell(lab, "peak"), peak, 1);
  await page.getByRole("link", { name: "Trend" }).click();
  const series = page.getByRole("article", { name: "Peak · Forearm" }).filter({ hasNotText: "Time to" });
  await lab.sees("2 examinations", series);
  await lab.seesNumber(series.locator(".value"), peak, 1);
  await lab.expectAccessible();
});

test("an abort puts the laser out, and a cuff that stops nothing gives a reason and no number", async (t) => {
  const lab = await openBench(t, "ldf", "--warm");
  await start(lab, "Reactive hyperaemia", {});
  await lab.press("Light the laser and begin");
  await lab.sees("LASER ON");
  await lab.press("Abort");
  await lab.press("Abort examination");
  await lab.sees("was aborted by");
  await lab.page.getByText("LASER ON").waitFor({ state: "detached" });

  await lab.visit("exams");
  await start(lab, "Reactive hyperaemia", { Rest: "10", "Cuff on": "10", Recovery: "10" });
  await lab.press("Light the laser and begin");
  await lab.sees("LASER ON");
  for (const name of ["rest", "occlude", "release"]) await play(lab, name);
  await lab.sees("by half", lab.page.getByRole("alert"));
  assert.doesNotMatch(
    (await lab.page.locator(".headlines .value, [data-result] b").allTextContents()).join(),
    /\d/,
  );
});
