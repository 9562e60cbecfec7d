// Gives a repository without packed refs many of them, spread over the commits of HEAD:
//   deno run --allow-all bench/generate_refs.ts <bare repository> <refs>
import { join } from "node:path";
import { timed } from "./process.ts";

const folder = Deno.args[0];
const count = Number(Deno.args[1]);
if (!(count > 0)) {
  console.error("Usage: generate_refs.ts <bare repository> <refs>");
  Deno.exit(129);
}
const commits = timed(["git", "rev-list", "HEAD"], folder).stdout.trim().split("\n");
const digits = String(count).length;
const lines = Array.from({ length: count }, (_, i) => {
  return `${commits[i % commits.length]} refs/pull/${String(i).padStart(digits, "0")}/head\n`;
});
const header = "# pack-refs with: peeled fully-peeled sorted \n";
Deno.writeTextFileSync(join(folder, "packed-refs"), header + lines.join(""), { createNew: true });
