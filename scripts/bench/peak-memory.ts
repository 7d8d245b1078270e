// Preloaded into a timed process, to which it adds a last line on standard error.
import { existsSync, readFileSync, writeSync } from "node:fs";

const STATUS = "/proc/self/status";

process.on("exit", () => {
  // On Linux maxRSS starts from the size of the parent process, which may be far larger.
  const own = existsSync(STATUS) ? /VmHWM:\s*(\d+)/.exec(readFileSync(STATUS, "utf8"))?.[1] : undefined;
  writeSync(2, `\npeak kibibytes ${own ?? process.resourceUsage().maxRSS}\n`);
});
