// The oracle for dates that Git has no command for: a plain walk for one path at a time, over
// what Git says of parents, trees and renames.
import { git, gitLines, initRepository } from "../support/git.ts";

const FOLDERS = ["", "docs/", "docs/guide/", "é/"];
const NAMES = ["a.md", "b.md", "c.md", "guide", "with space"];

/**
 * Makes a bare repository of `count` commits with merges, renames, mode changes, deletions and
 * re-additions, and gives their IDs, oldest first. `main` is the last, and reaches most of them.
 */
export function buildMovingHistory(path, random, count, { hash, skew = 0.15, merges = 0.3 } = {}) {
  initRepository(path, { hash });
  const states = [];
  let script = "";
  for (let i = 0; i < count; i++) {
    const recent = () => i - 1 - random.below(Math.min(i, 5));
    const parents = new Set(i === 0 ? [] : [merges > 0 && random.chance(0.4) ? recent() : i - 1]);
    while (i > 0 && parents.size < 3 && random.chance(merges)) {
      if (parents.size === parents.add(recent()).size) break;
    }
    const files = mergeFiles(random, [...parents].map((parent) => states[parent]));
    for (let n = i === 0 ? 8 : random.below(4); n > 0; n--) changeFile(random, files);
    states.push(files);
    const date = 1_600_000_000 + 100 * i - (random.chance(skew) ? random.below(1500) : 0);
    script += `commit refs/heads/c${i}\n` +
      `author Writer ${i % 3} <w${i % 3}@example.invalid> ${date - 7} +0100\n` +
      `committer Test <test@example.invalid> ${date} +0000\ndata 4\n${`${i}`.padEnd(4)}\n` +
      [...parents].map((parent, n) => `${n ? "merge" : "from"} refs/heads/c${parent}\n`).join("") +
      "deleteall\n" +
      [...files].map(([name, [mode, text]]) => `M ${mode} inline ${name}\ndata 2\n${text}\n`)
        .join("");
  }
  script += `reset refs/heads/main\nfrom refs/heads/c${count - 1}\n`;
  git(path, ["fast-import", "--quiet"], { stdin: script });
  return gitLines(path, ["rev-parse", ...states.map((_, i) => `c${i}`)]);
}

function mergeFiles(random, [first = new Map(), ...others]) {
  const files = new Map(first);
  for (const other of others) {
    for (const name of first.keys()) if (!other.has(name) && random.chance(0.5)) files.delete(name);
    for (const [name, file] of other) if (random.chance(0.5)) put(files, name, file);
  }
  return files;
}

function changeFile(random, files) {
  const fresh = random.pick(FOLDERS) + random.pick(NAMES);
  const content = `${10 + random.below(12)}`;
  const old = random.pick([...files.keys()]);
  const kind = random.pick(["add", "add", "edit", "edit", "move", "move", "mode", "delete"]);
  if (old === undefined || kind === "add") return put(files, fresh, ["100644", content]);
  const [mode, text] = files.get(old);
  const otherMode = random.pick(["100644", "100755", "120000"]);
  if (kind === "edit") return put(files, old, [mode, content]);
  if (kind === "mode") return put(files, old, [otherMode, text]);
  files.delete(old);
  if (kind === "move") put(files, fresh, [random.chance(0.2) ? otherMode : mode, text]);
}

/** Sets a file, in place of any file or folder that is in its way. */
function put(files, name, file) {
  for (const other of files.keys()) {
    if (other.startsWith(`${name}/`) || name.startsWith(`${other}/`)) files.delete(other);
  }
  files.set(name, file);
}

/** Answers for one repository, asking Git each thing once. */
export function plainDates(path) {
  const known = new Map();
  function ask(...args) {
    const key = args.join(" ");
    if (!known.has(key)) known.set(key, git(path, ["-c", "core.quotePath=false", ...args]));
    return known.get(key).split("\n").filter((line) => line !== "");
  }
  const parentsOf = (commit) =>
    ask("rev-list", "--all", "--parents").find((line) => line.startsWith(commit)).split(" ")
      .slice(1);
  /** Maps each path to its mode, type and ID. A folder's path ends in a slash. */
  const treeOf = (commit) =>
    new Map(
      ask("ls-tree", "-r", "-t", commit).map((line) => line.split("\t"))
        .map(([entry, name]) => [entry.includes("tree") ? `${name}/` : name, entry]),
    );
  const oldName = (parent, commit, name) =>
    ask("diff-tree", "-r", "-M100%", "--diff-filter=R", "--name-status", parent, commit)
      .map((line) => line.split("\t")).find((fields) => fields[2] === name)?.[1];

  function walk(commit, name, { follow = false, ignoreRevs = [] }) {
    let lastChange;
    while (true) {
      const entry = treeOf(commit).get(name);
      const kept = parentsOf(commit).filter((parent) => treeOf(parent).has(name))
        .map((parent) => [parent, name]);
      const moved = parentsOf(commit).filter((parent) => follow && !treeOf(parent).has(name))
        .map((parent) => [parent, oldName(parent, commit, name)]).filter(([, old]) => old);
      const ways = [...kept, ...moved];
      const unchanged = ways.find(([parent, old]) => treeOf(parent).get(old) === entry);
      if (!unchanged && !ignoreRevs.includes(commit)) lastChange ??= commit;
      if (ways.length === 0) return [lastChange ?? commit, commit];
      [commit, name] = unchanged ?? ways[0];
    }
  }

  /** Gives `[path, last change, creation]` for every file and folder of a commit. */
  return (commit, options = {}) =>
    [...treeOf(commit).keys()].map((name) => [
      name.replace(/\/$/, ""),
      ...walk(commit, name, options),
    ]);
}

/** Puts the results of `lastModified` in the oracle's form. */
export function asRows(entries) {
  return entries.map(({ path, commit, created }) => [path, commit, created.commit]);
}
