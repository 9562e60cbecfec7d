import { join } from "node:path";
import { run } from "./git.ts";
import { ROOT } from "./scratch.ts";

/** Deno's arguments for the command line, with access to one folder and the checkout alone. */
export function cliArguments(scope, permissions) {
  return [
    "run",
    "--no-prompt",
    ...(permissions ?? [`--allow-read=${scope},${ROOT}`, `--allow-write=${scope}`]),
    join(ROOT, "cli.ts"),
  ];
}

/**
 * Runs the command line in a folder, as `run` does. `scope` widens what it may read and write, and
 * `permissions` replaces Deno's permission flags.
 */
export function gitchunk(cwd, args, { scope = cwd, permissions, ...options } = {}) {
  return run(Deno.execPath(), [...cliArguments(scope, permissions), ...args], { cwd, ...options });
}
