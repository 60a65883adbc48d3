// What is made of a stored recording: a night's dips, a change of method, and points that are placed by hand.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { openLab } from "./support.mjs";

async function importRows(lab, query, heading, count, rowAt) {
  const rows = Array.from({ length: count }, (_, i) => rowAt(i).join());
  const reply = await lab.daemon.post(`/api/imports?name=made.csv&${query}`, [heading, ...rows].join("\n"));
  return reply.id;
}

async function examineNight(lab, day) {
  const query = `subject=P1&start=2025-03-${day}T23:00:00Z`;
  const session = await importRows(lab, query, "time_s,SpO2", 3600, (t) => [t, t % 600 < 570 ? 96 : 90]);
  await lab.call("exam.start", { kind: "overnight_oximetry", session });
}

/** The first release stored no version of the method. */
function forgetMethodVersions(lab) {
  const sql = "UPDATE exam_version SET outcome = json_remove(outcome, '$.method_version')";
  const script = "import sqlite3, sys; sqlite3.connect(sys.argv[1]).executescript(sys.argv[2])";
  execFileSync("/usr/bin/python3", ["-c", script, join(lab.folder, "perfusiond", "recordings.db"), sql]);
}

test("a night lists its dips, and a trend marks a change of method until it is computed again", async (t) => {
  const lab = await openLab(t);
  await examineNight(lab, 14);
  forgetMethodVersions(lab);
  await examineNight(lab, 15);

  await lab.visit("exams/2");
  await lab.sees("The recording is short");
  await lab.sees("Not recorded", lab.page.locator('[data-result="pulse_mean_bpm"]'));
  await lab.page.getByText("6 dips").click();
  await lab.sees("23:09:30", lab.page.getByRole("region", { name: "Dips" }));
  await lab.expectAccessible();

  await lab.visit("exams/1");
  await lab.sees("from an older version of the method");
  await lab.visit("exams/subject/P1");
  await lab.sees("The line is broken where the method changes");
  await lab.press("Compute again with the new method");
  await lab.page.getByText("The line is broken").first().waitFor({ state: "detached" });
  assert.equal((await lab.call("exam.get", { id: 1 })).version, 2);
});

test("points that were not found are placed on an invalid result", async (t) => {
  const lab = await openLab(t);
  const jolted = (i) => [i / 10, i / 600 + (i > 90 ? 1 : 0), i > 60 && i < 550 ? 60 : 0];
  const session = await importRows(lab, "", "time_s,elongation_pct,cuff_mmhg", 600, jolted);
  await lab.call("exam.start", { kind: "venous_occlusion", session });

  await lab.visit("exams/1");
  await lab.sees("The sensor slipped");
  for (let i = 0; i < 2; i++)
    await lab.page.getByRole("button", { name: "Place on the trace" }).first().click();
  await lab.press("Compute again");
  await lab.seesNumber(lab.page.locator('[data-result="inflow_ml_min_100ml"] b'), 2, 0.01);
});
