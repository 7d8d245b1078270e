// Installs the dependencies if they are missing or stale, and builds if a source is newer than the build.
// Plain JavaScript, because it runs before anything is installed. It writes to standard error only.
import { execSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";

const root = join(import.meta.dirname, "..");
const SOURCE_FOLDERS = ["shared", "cli", "functions", "statemachines", "cdk", "scripts", "examples"];

const modified = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

function run(command) {
  try {
    execSync(command, { cwd: root, stdio: ["ignore", 2, 2] });
  } catch {
    process.exit(1);
  }
}

function newestSource() {
  const files = SOURCE_FOLDERS.filter(modified).flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true }).map((file) => join(folder, file)),
  );
  return Math.max(...["package-lock.json", "tsconfig.json", ...files].map(modified));
}

if (modified("node_modules/.package-lock.json") < modified("package-lock.json")) {
  run("npm ci --include=dev --ignore-scripts");
}
if (modified("dist/.built") < newestSource()) run("node scripts/build.mjs");
