// What only some examinations show: where a forehead's probes go, both hemispheres, and flowmotion's figures.
import assert from "node:assert/strict";
import { test } from "node:test";
import { openLab, until } from "./support.mjs";

async function importRows(lab, heading, count, rowAt) {
  const rows = Array.from({ length: count }, (_, i) => rowAt(i).join());
  return (await lab.daemon.post("/api/imports?name=made.csv", [heading, ...rows].join("\n"))).id;
}

const leftEdgeOf = async (locator) => (await locator.boundingBox()).x;

async function seeProbes(lab) {
  await until(async () => (await lab.call("exam.list")).kinds.some(({ devices }) => devices.length === 2));
  const drawing = lab.page.locator(".probe-drawing");

  const one = await lab.call("exam.start", { kind: "cerebral_response", device: "a", side: "right" });
  await lab.visit(`exams/${one.id}`);
  await lab.sees("On the subject’s right", drawing);
  // The subject faces the examiner, so the right temple is furthest to the left.
  const [emitter, receiver, midline] = await Promise.all(
    [".emitter", ".receiver", ".midline"].map((part) => leftEdgeOf(drawing.locator(part))),
  );
  assert.ok(emitter < receiver && receiver < midline);
  await lab.call("exam.abort", { id: one.id });

  const two = await lab.call("exam.start", { kind: "cerebral_response", devices: ["a", "b"] });
  await lab.visit(`exams/${two.id}`);
  await lab.sees("a on the subject’s left, b on the right", drawing);
  assert.equal(await drawing.locator(".emitter").count(), 2);
  const [left, right] = await Promise.all(
    ["O₂Hb, left", "O₂Hb, right"].map((title) => lab.page.getByText(title).boundingBox()),
  );
  assert.ok(left.y === right.y && left.x < right.x);
}

async function seeResults(lab) {
  const held = (s) => (s > 30 && s <= 60 ? (s - 30) / 10 : 0);
  const head = await importRows(lab, "time_s,o2hb_um,hhb_um,b,c", 90, (s) => [s, held(s), 0, -held(s), 0]);
  const { start } = await lab.call("session.get", { id: head });
  const cerebral = await lab.call("exam.start", {
    kind: "cerebral_response",
    session: head,
    channels: { right_o2hb: "b", right_hhb: "c" },
    parts: [{ name: "expiratory_apnoea", from: start + 30, to: start + 60 }],
  });
  await lab.visit(`exams/${cerebral.id}`);
  const task = lab.page.getByRole("region", { name: "Expiratory apnoea" });
  assert.match(await task.textContent(), /LeftExpectedO₂Hb2\.80.*RightOppositeO₂Hb−2\.80/);

  await lab.visit(`sessions/${head}`);
  await lab.press("Analyse this recording");
  await lab.page.getByRole("combobox", { name: "Examination" }).selectOption("Cerebral response");
  await lab.page.locator("summary", { hasText: "Channels" }).click();
  const offered = lab.page.getByRole("combobox", { name: "O₂Hb, right" }).getByRole("option");
  await offered.first().waitFor({ state: "attached" });
  assert.deepEqual(await offered.allTextContents(), ["Choose automatically", "ΔO₂Hb", "ΔHHb", "B", "C"]);

  const skin = await importRows(lab, "time_s,flux", 1500, (i) => [i / 5, 50 + 10 * Math.sin(i / 8)]);
  const flowmotion = await lab.call("exam.start", { kind: "flowmotion", session: skin });
  await lab.visit(`exams/${flowmotion.id}`);
  await lab.seesNumber(lab.page.locator('[data-result="myogenic"] b'), flowmotion.results[2].value, 1e-4);
  await lab.sees("too short for that", lab.page.locator('[data-result="endothelial"]'));
  await lab.sees(/an amplitude of (19\.\d|20\.\d) %/);
  assert.ok((await lab.page.locator(".flowmotion .cells").count()) > 5);
  await lab.expectAccessible();
}

async function seeTablesOnTablet(lab) {
  const viewport = lab.page.viewportSize();
  await lab.page.setViewportSize({ width: 768, height: 1024 });
  await lab.visit("results");
  const table = lab.page.getByRole("region", { name: "Table of results" });
  for (const label of ["Cerebral response", "Flowmotion"]) {
    await lab.page.getByLabel("Examination").selectOption({ label });
    await lab.page.getByRole("heading", { name: label }).waitFor();
    assert.ok(await table.evaluate((box) => box.scrollWidth <= box.clientWidth), label);
  }
  await lab.page.setViewportSize(viewport);
}

test("the figures of single examinations", async (t) => {
  const lab = await openLab(t, { boards: { a: ["nirs"], b: ["nirs"] } });
  await t.test("results show each hemisphere's direction, and flowmotion's rhythms", () => seeResults(lab));
  await t.test("their main results fit a tablet", () => seeTablesOnTablet(lab));
  await t.test("the guide draws the probe on the chosen side, and two boards' traces", () => seeProbes(lab));
});
