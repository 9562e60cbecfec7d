// Makes a bare repository with a long history, for timing the commit-graph as histories grow:
//   deno run --allow-all bench/generate_commits.ts <folder> <commits>
// Every fifth commit is a merge, and each commit changes one of 4,096 files.
import { timed } from "./process.ts";

const TOPIC_LENGTH = 4;
const COMMITS_PER_PIECE = 1000;

function commitCommand(mark: number): string {
  const step = (mark - 1) % (TOPIC_LENGTH + 1);
  const isMerge = step === 0;
  const file = Math.imul(mark, 0x9e3779b1) >>> 20;
  const identity = `Writer ${mark % 97} <writer${mark % 97}@example.invalid> ${
    1e9 + 60 * mark
  } +0000`;
  const message = `Change file ${file}\n\nThis is change ${mark} of a generated history.\n`;
  const parents = mark === 1
    ? ""
    : isMerge
    ? `from :${mark - 1}\nmerge :${mark - TOPIC_LENGTH - 1}\n`
    : "";
  return `commit refs/heads/main\nmark :${mark}\nauthor ${identity}\ncommitter ${identity}\n` +
    `data ${message.length}\n${message}${parents}` +
    `M 644 inline d${file >> 8}/d${file >> 4 & 15}/f${file & 15}\ndata <<END\n${mark}\nEND\n\n`;
}

const [folder, count] = [Deno.args[0], Number(Deno.args[1])];
if (!(count > 0)) {
  console.error("Usage: generate_commits.ts <folder> <commits>");
  Deno.exit(129);
}
timed(["git", "init", "--quiet", "--bare", "--initial-branch=main", folder], ".");
const args = ["fast-import", "--quiet"];
const importer = new Deno.Command("git", { args, cwd: folder, stdin: "piped" }).spawn();
const input = importer.stdin.getWriter();
for (let first = 1; first <= count; first += COMMITS_PER_PIECE) {
  const length = Math.min(COMMITS_PER_PIECE, count - first + 1);
  const script = Array.from({ length }, (_, i) => commitCommand(first + i)).join("");
  await input.write(new TextEncoder().encode(script));
}
await input.close();
Deno.exit((await importer.status).code);
