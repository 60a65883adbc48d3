// Pictures of the dashboard on the demo. Without a FOLDER it makes the README's; with one, every screen
// in both themes and at tablet width. Usage: node tests/browser/screenshots.mjs [FOLDER]
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ROOT } from "./programs.mjs";
import { withLab } from "./support.mjs";

const DEVICES = ["ldf", "oximeter.1", "pleth", "nirs", "valsalva"].map((name) => `device/${name}`);
const SETTINGS = ["devices", "calibration", "tokens", "storage", "audit"].map((name) => `settings/${name}`);
const PLACES = ["", ...DEVICES, "record", "sessions", "sessions/1", ...SETTINGS];
const LOOKS = { dark: [1440, 900, "dark"], light: [1440, 900, "light"], tablet: [820, 1180, "light"] };

async function photograph(lab, place, [width, height, colorScheme], path) {
  await lab.page.setViewportSize({ width, height });
  await lab.page.emulateMedia({ colorScheme });
  await lab.visit(place);
  await sleep(400);
  await lab.page.screenshot({ path });
}

const folder = process.argv[2];
await withLab({ demo: true }, async (lab) => {
  await lab.page.locator("[aria-label=ldf]").getByText("Connected").waitFor();
  await lab.page.locator("h1").click(); // which lets the browser sound alarms
  await lab.call("device.control", { device: "ldf", mode: "simultaneous" });
  await sleep(folder ? 12000 : 36000);
  if (!folder) return photograph(lab, "", LOOKS.dark, join(ROOT, "docs/images/dashboard.png"));
  await lab.call("marker.add", { id: 1, text: "Cuff on" });
  for (const [name, look] of Object.entries(LOOKS))
    for (const place of PLACES)
      await photograph(
        lab,
        place,
        look,
        join(folder, `${name}-${place.replace("/", "-") || "overview"}.png`),
      );
});

if (folder) {
  const ward = ["wireless-oximeter", "--sensors=8", "--spo2_step_pct=1"];
  await withLab({ boards: { east: ward, west: ward } }, async (lab) => {
    await lab.sees("16 of 16 connected");
    lab.boards.west.set("silent_sensor=3");
    await sleep(10000);
    await photograph(lab, "", [1920, 1080, "dark"], join(folder, "dark-sixteen.png"));
  });
}
