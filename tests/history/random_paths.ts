// Makes seeded histories of awkward names, with renames and type changes, and pathspecs for them.
import { git, gitLines, initRepository } from "../support/git.ts";

const FOLDERS = [
  "",
  "",
  "a/",
  "a/b/",
  "a/b/c/",
  "ab/",
  "docs/",
  "docs/a/",
  "[id]/",
  "[id]/x/",
  "é/",
];
const NAMES = ["a", "b", "a.md", "b.md", "i.md", "a.ts", "é.md", "x y", "a-b", 'q"t', "c", "d"];
const WILDCARDS = ["*", "*", "**", "?", "[a-c]", "[!a]", "[[:alpha:]]", "*.md", "\\a", "**/", "??"];
const MAGIC = ["", "", "", ":!", ":^", ":(exclude)", ":(glob)", ":(glob,exclude)", ":(literal)"];
const TOP_MAGIC = [":/", ":(top)", ":/!", ":!/:", ":(top,glob)", ":(exclude,literal,top)"];

/** The folders of the work tree that a query may start in. */
export const START_FOLDERS = ["", "", "a/", "a/b/", "[id]/"];

/** Makes a repository with an empty work tree, and gives the IDs of its commits. */
export function randomPathHistory(path, random, count, hash = "sha1") {
  initRepository(path, { hash, bare: false });
  const states = [];
  let script = "";
  for (let index = 0; index < count; index++) {
    const isRoot = index === 0 || random.chance(0.03);
    const parents = isRoot ? [] : [Math.max(0, index - 1 - random.below(3))];
    if (!isRoot && random.chance(0.3)) parents.push(random.below(index));
    const files = new Map(states[parents[0]]);
    for (const [name, entry] of states[parents[1]] ?? []) {
      if (random.chance(0.3)) put(files, name, entry);
    }
    for (let i = isRoot ? 25 : random.below(5); i > 0; i--) change(files, random, hash);
    states.push(files);
    script += `reset refs/heads/b${index}\ncommit refs/heads/b${index}\n` +
      `committer Test <test@example.invalid> ${1_600_000_000 + index} +0000\ndata 0\n` +
      [...new Set(parents)].map((it, i) => `${i ? "merge" : "from"} refs/heads/b${it}\n`).join("") +
      `deleteall\n${[...files].map(fileCommand).join("")}\n`;
  }
  git(path, ["fast-import", "--quiet"], { stdin: script });
  for (const folder of START_FOLDERS) Deno.mkdirSync(`${path}/${folder}`, { recursive: true });
  return gitLines(path, ["rev-list", "--all"]);
}

/** Gives one to three pathspecs, as typed in one of the start folders. */
export function randomPathspecs(random, start) {
  return Array.from({ length: 1 + random.below(3) }, () => {
    let text = random.pick(FOLDERS) + (random.chance(0.7) ? random.pick(NAMES) : "");
    for (let i = random.below(3); i > 0; i--) {
      const at = random.below(text.length + 1);
      text = text.slice(0, at) + random.pick(WILDCARDS) + text.slice(at + random.below(4));
    }
    // Git would match "i" and "d" with this name too.
    if (/^\[id\](\/[^*?[\\]*)?$/.test(text)) return `:(literal,top)${text}`;
    if (random.chance(0.2)) return random.pick(TOP_MAGIC) + text;
    const up = start !== "" && random.chance(0.5) ? "../" : "";
    return random.pick(MAGIC) + up + (text.replace(/^\/+/, "") || ".");
  });
}

function change(files, random, hash) {
  const name = random.pick(FOLDERS) + random.pick(NAMES);
  const old = random.pick([...files.keys()]);
  if (old !== undefined && random.chance(0.45)) {
    const entry = files.get(old);
    files.delete(old);
    if (random.chance(0.6)) put(files, name, entry);
    return;
  }
  const mode = random.chance(0.3) ? random.pick(["100755", "120000", "160000"]) : "100644";
  const digits = hash === "sha1" ? 40 : 64;
  const content = mode === "160000"
    ? random.pick(["1", "2"]).repeat(digits)
    : random.pick(["", "one", "two", "three"]);
  put(files, old !== undefined && random.chance(0.4) ? old : name, { mode, content });
}

/** Sets a file, in place of any file or folder that is in its way. */
function put(files, name, entry) {
  for (const other of files.keys()) {
    if (other.startsWith(`${name}/`) || name.startsWith(`${other}/`)) files.delete(other);
  }
  files.set(name, entry);
}

function fileCommand([name, { mode, content }]) {
  if (mode === "160000") return `M ${mode} ${content} ${name}\n`;
  return `M ${mode} inline ${name}\ndata ${content.length}\n${content}\n`;
}
