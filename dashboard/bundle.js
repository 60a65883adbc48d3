// Bundles the dashboard. Usage: node bundle.js NPM OUTPUT_FOLDER DEPFILE
// The packages go into the output folder, so that a build leaves the source tree as it was.
import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

const source = dirname(fileURLToPath(import.meta.url));
const [npm, folder, depfile] = process.argv.slice(2);
const output = resolve(folder);
const packages = join(output, ".packages");
const modules = join(packages, "node_modules");

function installPackages() {
  const lock = readFileSync(join(source, "package-lock.json"), "utf8");
  const stamp = join(modules, ".installed");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === lock) return;
  mkdirSync(packages, { recursive: true });
  for (const name of ["package.json", "package-lock.json", ".npmrc"])
    copyFileSync(join(source, name), join(packages, name));
  execFileSync(npm, ["ci", "--omit=dev", "--ignore-scripts", "--prefer-offline"], { cwd: packages });
  writeFileSync(stamp, lock);
}

function bundle() {
  const esbuild = createRequire(join(packages, "package.json"))("esbuild");
  const { metafile } = esbuild.buildSync({
    absWorkingDir: source,
    entryPoints: { app: "src/main.tsx" },
    outdir: output,
    nodePaths: [modules],
    external: ["inter.woff2"],
    target: ["chrome111", "firefox115", "safari16.4"],
    bundle: true,
    minify: true,
    metafile: true,
  });
  return Object.keys(metafile.inputs);
}

function copyAssets() {
  const assets = ["index.html", "icon.svg"];
  for (const name of assets) copyFileSync(join(source, name), join(output, name));
  const font = "@fontsource-variable/inter";
  copyFileSync(join(modules, font, "files/inter-latin-wght-normal.woff2"), join(output, "inter.woff2"));
  const licenses = ["preact", "@preact/signals", "uplot", font].map(
    (name) => `${name}\n\n${readFileSync(join(modules, name, "LICENSE"), "utf8")}`,
  );
  writeFileSync(join(output, "licenses.txt"), licenses.join("\n\n"));
  return assets;
}

installPackages();
const inputs = [...bundle(), ...copyAssets()].filter((path) => !path.includes("node_modules"));
const escaped = inputs.map((path) => resolve(source, path).replaceAll(" ", "\\ "));
writeFileSync(depfile, `${join(folder, "app.js")}: ${escaped.join(" ")}\n`);
