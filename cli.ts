/**
 * The `gitchunk` command. Run this module, or import {@linkcode main} to embed it.
 *
 * @module
 */
import { main } from "./lib/cli/main.ts";

export { main };

if (import.meta.main) Deno.exit(await main(Deno.args));
