// Runs the command line as if its standard output were a terminal.
import { main } from "../../lib/cli/main.ts";

Deno.stdout.isTerminal = () => true;
Deno.exit(await main(Deno.args));
