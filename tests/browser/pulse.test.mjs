// What stands beside the pulse.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { openLab } from "./support.mjs";

/** Ten minutes of red and infrared light at 50 Hz, whose beats come at uneven times. */
function unevenLight() {
  const intervalsS = [0.6, 1.0, 0.7, 0.9, 0.55, 0.8, 1.1];
  const rows = ["time_s,red,ir"];
  for (let beat = 0; rows.length < 30000; beat++) {
    for (let ageS = 0; ageS < intervalsS[beat % intervalsS.length]; ageS += 0.02) {
      const wave = (ageS / 0.12) ** 2 * Math.exp(2 - ageS / 0.06);
      rows.push([(rows.length / 50).toFixed(2), 1e5 - 1000 * wave, 1e5 - 2000 * wave].join());
    }
  }
  return rows.join("\n");
}

test("an irregular pulse is named on the tile and on the device's screen", async (t) => {
  const folder = mkdtempSync(join(tmpdir(), "perfusion-uneven-"));
  t.after(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "uneven.csv"), unevenLight());
  const lab = await openLab(t, {
    boards: { chair: ["valsalva", "--replay", join(folder, "uneven.csv")] },
  });
  const pulse = lab.page.locator(".readouts [data-channel=pulse_bpm]").locator("..");

  await lab.sees("irregular", pulse);
  await lab.visit("device/chair");
  await lab.sees("irregular", pulse);
});
