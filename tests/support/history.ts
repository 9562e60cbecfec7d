// Makes seeded random histories through `git fast-import`.
import { git, gitLines } from "./git.ts";
import { scratchDir } from "./scratch.ts";

const FOLDERS = ["", "", "docs/", "docs/guide/", "src/", "src/lib/", "src/lib/deep/er/", "é/"];
const NAMES = ["README.md", "a.ts", "b.ts", "index.md", "café.md", "lib", "lib.ts", "with space"];
const BRANCHES = ["main", "main", "dev", "topic/a", "topic/b"];

/**
 * Adds commits to a repository as one new pack: several branches, merges (some with many parents,
 * some changing files themselves), new roots, deletions, mode changes, and dates that run backwards
 * with probability `skew`. Moves the branches, and gives the new commits' IDs, oldest first.
 */
export function addRandomCommits(repository, random, count, { skew = 0.15 } = {}) {
  const known = gitLines(repository, ["rev-list", "--all", "--reverse"]);
  const format = "--format=%(refname:lstrip=2) %(objectname)";
  const tips = new Map(
    gitLines(repository, ["for-each-ref", format, "refs/heads"]).map((line) => line.split(" ")),
  );
  let script = "";
  for (let mark = 1; mark <= count; mark++) {
    const branch = known.length === 0 ? "main" : random.pick(BRANCHES);
    const parents = chooseParents(random, tips.get(branch), [...tips.values()], known);
    const date = 1_600_000_000 + known.length * 100 -
      (random.chance(skew) ? random.below(3000) : 0);
    if (parents.length === 0) script += `reset refs/heads/${branch}\n`;
    script += `commit refs/heads/${branch}\nmark :${mark}\n` +
      `author Test <test@example.invalid> ${date - 7} +0100\n` +
      `committer Test <test@example.invalid> ${date} +0000\n` +
      data(`Change ${known.length} (${random.below(1e9)})\n`) +
      parents.map((parent, index) => `${index === 0 ? "from" : "merge"} ${parent}\n`).join("");
    const changes = parents.length > 1 && random.chance(0.5) ? 0 : random.below(4);
    for (let i = 0; i < changes; i++) script += randomChange(random);
    script += "\n";
    tips.set(branch, `:${mark}`);
    known.push(`:${mark}`);
  }
  const importing = ["-c", "fastimport.unpackLimit=0", "fast-import", "--quiet", "--force"];
  // Not through standard output: it would fill up while the script is still being written.
  using scratch = scratchDir();
  git(repository, [...importing, `--export-marks=${scratch.at("marks")}`], { stdin: script });
  return Deno.readTextFileSync(scratch.at("marks")).match(/(?<= )\w+/g);
}

/** Writes a commit object exactly as given, however odd, and gives its ID. */
export function writeRawCommit(repository, text) {
  const args = ["hash-object", "-w", "--literally", "-t", "commit", "--stdin"];
  return git(repository, args, { stdin: text });
}

function chooseParents(random, tip, tips, known) {
  if (known.length === 0 || (tip === undefined && random.chance(0.2))) return [];
  const parents = new Set([tip ?? random.pick(known)]);
  const extra = random.chance(0.25) ? (random.chance(0.2) ? 2 + random.below(3) : 1) : 0;
  for (let i = 0; i < extra; i++) parents.add(random.pick(random.chance(0.7) ? tips : known));
  return [...parents];
}

function randomChange(random) {
  const path = random.pick(FOLDERS) + random.pick(NAMES);
  if (random.chance(0.15)) return `D ${path}\n`;
  const mode = random.chance(0.1) ? random.pick(["100755", "120000"]) : "100644";
  // Few versions of a shared text: changes get reverted, and packs get deltas.
  const text = `${path}\n${"A line that stays.\n".repeat(8)}Version ${random.below(6)}\n`;
  return `M ${mode} inline ${path}\n${data(text)}`;
}

function data(text) {
  return `data ${new TextEncoder().encode(text).length}\n${text}\n`;
}
