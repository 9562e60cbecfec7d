/**
 * The `gitchunk` command. Run this module, or import {@linkcode main} to embed it.
 *
 * @module
 */
import { main } from "./lib/cli/main.ts";
import { claimProcess } from "./lib/core/time_slice.ts";

export { main };

if (import.meta.main) {
  claimProcess();
  Deno.exit(await main(Deno.args));
}
