// Files dropped on the page, and the settings.
import assert from "node:assert/strict";
import { rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { test } from "node:test";
import { openLab, until } from "./support.mjs";

test("files and settings", async (t) => {
  const lab = await openLab(t, { boards: { finger: ["ldf"] }, viewport: { width: 820, height: 1180 } });
  const { page } = lab;

  await t.test("a dropped table without times is refused until its rate is given", async () => {
    await lab.drop({ "ramp 100%.csv": `depth\n${Array.from({ length: 1000 }, (_, i) => i).join("\n")}\n` });
    await lab.sees(/Samples a second/, page.getByRole("alert"));
    await page.getByLabel("Samples a second").fill("10");
    await lab.press("Import");
    await lab.sees("Imported as session");
    await lab.press("Close");
    await lab.sees("from ramp 100%.csv");
  });

  await t.test("a drag over the second quarter of a ramp measures that quarter", async () => {
    const { x, y, width } = await page.locator("[aria-busy=false] .u-over").boundingBox();
    await page.mouse.move(x + width / 4, y + 30);
    await page.mouse.down();
    await page.mouse.move(x + width / 2, y + 30);
    await page.mouse.up();
    for (const [key, value] of Object.entries({ min: 250, mean: 375, max: 500 }))
      await lab.seesNumber(page.locator(`[data-statistic="depth ${key}"]`), value, 3);
    await lab.press("Zoom to selection");
    await lab.press("Clear the selection");
    await lab.sees(/In view 0:2[45]/);
  });

  await t.test("the subject and the note can be corrected", async () => {
    await lab.press("Edit the subject and note");
    const dialog = page.getByRole("dialog");
    await dialog.getByRole("combobox", { name: /^Subject/ }).fill("P-7");
    await dialog.getByLabel("Name").fill("<b>Test</b>");
    await dialog.getByLabel("Note").fill("left foot");
    await lab.press("Save");
    await lab.sees("P-7 <b>Test</b>");
    await lab.sees("left foot", page.locator("aside"));
  });

  await t.test("a corrected code takes the name along, and says so", async () => {
    await lab.press("Edit the subject and note");
    const dialog = page.getByRole("dialog");
    await dialog.getByRole("combobox", { name: /^Subject/ }).fill("P-8");
    await lab.sees("move to the new code", dialog);
    await lab.press("Save");
    await lab.sees("P-8 <b>Test</b>");
  });

  await t.test("a saturation curve is typed with decimal commas", async () => {
    await lab.visit("settings/calibration");
    await page.getByLabel("SpO2 by ratio").fill("0,5 99\n1 80");
    await lab.press("Save curve");
    await lab.sees("Back to the default");
    await lab.sees("Calibration last changed");
    assert.equal(
      JSON.stringify((await lab.call("device.list"))[0].calibration.spo2_curve),
      "[[0.5,99],[1,80]]",
    );
    await lab.expectAccessible();
  });

  await t.test("a token is made and revoked, and the audit trail has both", async () => {
    await lab.visit("settings/tokens");
    await lab.press("New token");
    await page.getByRole("dialog").getByLabel("Name").fill("ward");
    await lab.press("Create");
    await lab.sees("It is not shown again");
    await lab.press("Close");
    await lab.press("Revoke ward");
    await lab.press("Revoke");
    await until(async () => (await lab.call("audit.list")).entries[0].action === "token.revoke");
    await lab.visit("settings/audit");
    await lab.sees("Token: create");
    await lab.sees("Token: revoke");
    await lab.expectAccessible();
  });

  await t.test("the recordings are checked", async () => {
    await lab.visit("settings/storage");
    await lab.press("Check the recordings");
    await lab.sees("No damage found. Sessions checked: 1.");
  });

  await t.test("a failed backup is a warning on every screen, until one succeeds", async () => {
    const banner = page.locator(".banner", { hasText: "Backup failed" });
    await lab.sees("There is no backup in the backup folder.");
    const folder = dirname((await lab.call("storage.backup")).path);
    await lab.sees("The newest is from");
    rmSync(folder, { recursive: true });
    writeFileSync(folder, "in the way");
    await lab.press("Back up now");
    await banner.waitFor();
    await lab.expectAccessible();
    rmSync(folder);
    await lab.press("Back up now");
    await banner.waitFor({ state: "detached" });
  });
});
