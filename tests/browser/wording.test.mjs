// The daemon's messages and results, as the screens word and place them.
import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT } from "./programs.mjs";

const esbuild = createRequire(join(ROOT, "dashboard/package.json"))("esbuild");

function load(path) {
  const entryPoints = [join(ROOT, "dashboard/src", path)];
  const { outputFiles } = esbuild.buildSync({
    entryPoints,
    bundle: true,
    format: "esm",
    write: false,
  });
  return import(
    `data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`
  );
}

const { noteLabel, sentence, valuesInWords } = await load("api/wording.ts");
const { amountOf } = await load("exams/wording.ts");
const { rowsOf } = await load("exams/tabRows.ts");

test("advice for a terminal is left out", () => {
  const cases = {
    "there is no session 7; `perfusionctl sessions` lists them":
      "There is no session 7.",
    'there is no device "a": see device.list': 'There is no device "a".',
    'hyperaemia has no preset "a"; preset.list shows them':
      'Hyperaemia has no preset "a".',
    'file has no channel light/ir_v for "Pulse"':
      'File has no channel for "Pulse".',
    "3 samples were clipped; --full-range keeps them":
      "3 samples were clipped.",
    "it failed; the daemon's log says more; see `storage.status`":
      "It failed; the service's log says more.",
    "switch hardware flow control off (rts_cts=false)":
      "Switch hardware flow control off.",
    "it cannot be run; check [alarms] program": "It cannot be run.",
    "choose another channel; channels.cuff names it; it can do with the points slope_start and slope_end":
      "Choose another channel.",
  };
  for (const [message, shown] of Object.entries(cases))
    assert.equal(sentence(message), shown);
});

test("keys get their labels, and names and paths stay", () => {
  noteLabel({ name: "pulse_ms", label: "Pulse length" });
  noteLabel({ name: "baud", label: "Speed" });
  assert.equal(
    sentence("lower pulse_ms or rate_hz"),
    "Lower “Pulse length” or “rate”.",
  );
  assert.equal(
    sentence("baud must be a number; 9600 baud is usual", "baud"),
    "“Speed” must be a number; 9600 baud is usual.",
  );
  const untouched =
    "No port is /dev/serial/by-id/usb-a_pulse_ms; plug bed_3 in.";
  assert.equal(sentence(untouched), untouched);
  assert.equal(
    valuesInWords({ power_a_mw: 20.00001, regulate: true }),
    "power a: 20\u00a0mW, regulate: yes",
  );
});

test("a long time is given in minutes and hours", () => {
  const shown = (value) =>
    amountOf({ name: "t90_s", value, unit: "s" }).join(" ").trim();
  assert.deepEqual([58, 156, -180, 3599.6, 27349, null].map(shown), [
    "58.0 s",
    "2 min 36 s",
    "−3 min",
    "1 h",
    "7 h 36 min",
    "– –",
  ]);
});

test("the tabs of points that crowd take further rows", () => {
  const tabs = [0.46, 0.31, 0.35, 0.8].map((share) => ({
    share,
    text: "Slope ends",
  }));
  assert.deepEqual(rowsOf(tabs, 540), [2, 0, 1, 0]);
  assert.deepEqual(rowsOf(tabs, 4000), [0, 0, 0, 0]);
});
