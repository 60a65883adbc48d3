// The arithmetic behind the live charts, without a browser.
import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT } from "./programs.mjs";

const { buildSync } = createRequire(join(ROOT, "dashboard/package.json"))("esbuild");
const contents = ["live/trace", "live/lines", "live/spectrum", "ui/format"]
  .map((name) => `export * from "./${name}";`)
  .join("");
const built = buildSync({
  stdin: { contents, resolveDir: join(ROOT, "dashboard/src") },
  bundle: true,
  format: "esm",
  write: false,
});
const live = await import(`data:text/javascript,${encodeURIComponent(built.outputFiles[0].text)}`);

/** Pushes samples at 100 Hz, numbered from `first`. */
function filled(count, valueAt, first = 0, trace = new live.Trace(100)) {
  const numbers = Array.from({ length: count }, (_, i) => first + i);
  trace.push({ t: numbers.map((i) => i / 100), values: { x: numbers.map(valueAt) } });
  return trace;
}

test("a single sample's peak survives a long window, also after the ring has wrapped", () => {
  const trace = filled(
    30000,
    (i) => (i === 45678 ? 9 : 1),
    30000,
    filled(30000, () => 50),
  );
  const [times, values] = live.rawLine(trace, "x", 301, 600, 1);
  assert.ok(times.length <= 602);
  assert.equal(Math.max(...values), 9);
  assert.equal(times[values.indexOf(9)], 456.78);
});

test("missing and unknown samples break both lines", () => {
  const trace = filled(
    300,
    (i) => (i === 650 ? null : 2),
    500,
    filled(300, () => 1),
  );
  for (const [, values] of [live.rawLine(trace, "x", 0, 8, 0.1), live.smoothLine(trace, "x", 0, 8, 0.1, 0.5)])
    assert.deepEqual(
      values.filter((value, i) => value !== values[i - 1]),
      [1, null, 2, null, 2],
    );
});

test("a smoothed ramp lies on the ramp", () => {
  const [times, values] = live.smoothLine(
    filled(1000, (i) => i),
    "x",
    0,
    10,
    0.1,
    1,
  );
  assert.ok(times.length > 80);
  times.forEach((t, i) => assert.ok(Math.abs(values[i] - 100 * t) < 1e-6));
});

test("a reading is unknown as soon as the newest sample is", () => {
  assert.equal(filled(100, (i) => (i < 99 ? 5 : null)).recentMean("x", 1), null);
  assert.equal(filled(100, (i) => (i < 99 ? null : 5)).recentMean("x", 1), 5);
});

test("a sine shows at its frequency and amplitude", () => {
  const samples = Array.from({ length: 800 }, (_, i) => 7 + 3 * Math.sin((2 * Math.PI * 6.25 * i) / 50));
  const [hz, amplitudes] = live.spectrum(samples, 50);
  const peak = Math.max(...amplitudes);
  assert.equal(hz[amplitudes.indexOf(peak)], 6.25);
  assert.ok(Math.abs(peak - 3) < 0.01);
});

test("numbers and durations as text", () => {
  assert.deepEqual(
    [-0.04, -1.26, null].map((value) => live.formatNumber(value, 1)),
    ["0.0", "−1.3", "– –"],
  );
  assert.deepEqual(
    [59.999, 3723.5].map((seconds) => live.formatDuration(seconds, 1)),
    ["0:59.9", "1:02:03.5"],
  );
});
