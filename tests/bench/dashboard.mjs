// The dashboard's cost in Chromium. Usage: node tests/bench/dashboard.mjs frames | open | memory [MINUTES]
// Exits with 1 where a target is missed.
import { setTimeout as sleep } from "node:timers/promises";
import { until, withLab } from "../browser/support.mjs";

const WINDOW_S = 15;

function report(what, value, unit, limit) {
  console.log(`${what}: ${value.toFixed(2)} ${unit} (target: under ${limit})`);
  if (!(value < limit)) process.exitCode = 1;
}

/** Times are the page thread's CPU time, so that other work on the machine counts for little. */
async function openProfiler(page) {
  const devtools = await page.context().newCDPSession(page);
  await devtools.send("Performance.enable", { timeDomain: "threadTicks" });
  async function metrics() {
    const reply = await devtools.send("Performance.getMetrics");
    return Object.fromEntries(reply.metrics.map(({ name, value }) => [name, value]));
  }
  return { devtools, metrics };
}

/** Every sample with script on the stack, in microtasks and native calls too, and the collector's. */
function scriptMs({ nodes, samples, timeDeltas }) {
  const names = new Map(nodes.map((node) => [node.id, node.callFrame.functionName]));
  const isScript = (id) => !["(idle)", "(program)"].includes(names.get(id));
  return samples.reduce((sum, id, i) => sum + (isScript(id) ? timeDeltas[i] : 0), 0) / 1000;
}

/** All script counts, the handling of messages too, over the frames in which a chart was painted. */
async function frames(lab) {
  const { devtools, metrics } = await openProfiler(lab.page);
  await devtools.send("Profiler.enable");
  await lab.page.evaluate(() => {
    const { clearRect } = CanvasRenderingContext2D.prototype;
    window.painted = new Set();
    CanvasRenderingContext2D.prototype.clearRect = function (...area) {
      window.painted.add(document.timeline.currentTime);
      clearRect.apply(this, area);
    };
  });
  for (const place of ["", "device/pleth"]) {
    await lab.visit(place);
    await sleep(10000);
    await lab.page.evaluate(() => window.painted.clear());
    const before = await metrics();
    await devtools.send("Profiler.start");
    await sleep(WINDOW_S * 1000);
    const { profile } = await devtools.send("Profiler.stop");
    const after = await metrics();
    const count = await lab.page.evaluate(() => window.painted.size);
    const perFrame = (key) => ((after[key] - before[key]) * 1000) / count;
    console.log(
      `/${place}: ${(count / WINDOW_S).toFixed(0)} frames a second; ${perFrame("TaskDuration").toFixed(2)} ms each with layout and paint`,
    );
    // The page's own ScriptDuration misses the microtasks in which uPlot draws.
    report("  script a frame", scriptMs(profile) / count, "ms", 8);
  }
}

async function memory(lab, minutes = 30) {
  const { devtools, metrics } = await openProfiler(lab.page);
  const sizes = [];
  for (let minute = 1; minute <= minutes; minute++) {
    await sleep(60000);
    await devtools.send("HeapProfiler.collectGarbage");
    const { usedSize, backingStorageSize } = await devtools.send("Runtime.getHeapUsage");
    sizes.push((usedSize + backingStorageSize) / 1e6);
    console.log(`minute ${minute}: ${sizes.at(-1).toFixed(2)} MB, ${(await metrics()).Nodes} nodes`);
  }
  report("growth since minute 2", sizes.at(-1) - sizes[1], "MB", 1);
}

/** Eight hours of a pulse wave at 100 Hz, with the beats and vitals that the import derives. */
async function open(lab) {
  const rows = Array.from({ length: 8 * 3600 * 100 }, (_, i) =>
    Math.round(2000 + 500 * Math.sin(i / 14 + Math.sin(i / 900))),
  );
  const { id } = await lab.daemon.post(
    "/api/imports?name=night.csv&rate=100&kind=ppg",
    `pleth\n${rows.join("\n")}\n`,
  );
  await lab.page.goto("about:blank");
  await lab.page.addInitScript(() => {
    new MutationObserver(() => {
      if (document.querySelector(".stored") && !document.querySelector("[aria-busy=true]"))
        requestAnimationFrame(() => requestAnimationFrame(() => (window.drawnAt ??= performance.now())));
    }).observe(document, { subtree: true, childList: true, attributes: true });
  });
  await lab.page.goto(`${lab.daemon.url}/#/sessions/${id}`);
  report(
    "from loading the page to all traces drawn",
    await until(() => lab.page.evaluate(() => window.drawnAt)),
    "ms",
    1000,
  );
}

const [name, minutes] = process.argv.slice(2);
const benchmark = { frames, memory, open }[name];
if (!benchmark) throw new Error("Name a benchmark: frames, open or memory.");
await withLab({ demo: name !== "open" }, (lab) => benchmark(lab, minutes));
