import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { openRepository } from "../../lib/open_repository.ts";
import { gitchunk } from "../support/cli.ts";
import { git, gitLines, initRepository, tryGit } from "../support/git.ts";
import { addRandomCommits } from "../support/history.ts";

/** Opens a repository, collecting its warnings in `repo.warnings`. */
export async function open(path, options = {}) {
  const warnings = [];
  const repo = await openRepository(path, { ...options, onWarning: (text) => warnings.push(text) });
  return Object.assign(repo, { warnings });
}

/** The IDs that a walk lists. */
export async function idsOf(walk) {
  return (await Array.fromAsync(walk)).map(({ id }) => id);
}

/**
 * Grows a random repository, and yields `{ state, path, ids }` with it in each state that a query
 * can meet: without a graph, with each kind of graph, and cloned shallowly.
 */
export function* randomStates(scratch, random, seed) {
  const path = initRepository(scratch.at("full"), { hash: seed % 2 ? "sha1" : "sha256" });
  const grow = (count) => addRandomCommits(path, random, count, { skew: [0.15, 0.5, 0][seed % 3] });
  const write = (...flags) => git(path, ["commit-graph", "write", "--reachable", ...flags]);
  const at = (state, path) => ({ state, path, ids: gitLines(path, ["rev-list", "--all"]) });
  git(path, ["tag", "-a", "-m", "Tag", "v1", random.pick(grow(60))]);
  git(path, ["-c", "advice.nestedTag=false", "tag", "-a", "-m", "Nested", "nested", "v1"]);
  yield at("no graph", path);
  git(path, ["-c", "commitGraph.generationVersion=1", "commit-graph", "write", "--reachable"]);
  yield at("levels", path);
  write("--changed-paths");
  yield at("filters", path);
  grow(25);
  git(path, ["pack-refs", "--all"]);
  yield at("stale graph", path);
  write("--split=no-merge", "--changed-paths");
  yield at("chain", path);
  const depth = `--depth=${2 + random.below(8)}`;
  git(scratch.path, [
    "clone",
    "-q",
    "--bare",
    "--no-single-branch",
    depth,
    `file://${path}`,
    "cut",
  ]);
  yield at("shallow", scratch.at("cut"));
}

/**
 * Makes a repository from `[name, parents, date, files]` rows, oldest first, with a branch for each
 * row. A file's content is its text, `null` deletes it, and `{ gitlink }` makes it a submodule.
 */
export function buildRepository(path, rows, options) {
  initRepository(path, options);
  const data = (text) => `data ${new TextEncoder().encode(text).length}\n${text}\n`;
  const change = ([file, content]) =>
    content === null
      ? `D ${file}\n`
      : content.gitlink
      ? `M 160000 ${content.gitlink} ${file}\n`
      : `M 100644 inline ${file}\n${data(content)}`;
  const script = rows.map(([name, parents = [], date = 1000, files = {}]) =>
    `commit refs/heads/${name}\nauthor Ann Ö <ann@example.invalid> ${date - 1} +0200\n` +
    `committer Test <test@example.invalid> ${date} +0000\n${data(name)}` +
    parents.map((parent, index) => `${index ? "merge" : "from"} refs/heads/${parent}\n`).join("") +
    Object.entries(files).map(change).join("")
  );
  git(path, ["fast-import", "--quiet"], { stdin: script.join("\n") });
  return path;
}

/** The ID that Git gives for a revision. */
export function idOf(path, revision) {
  return git(path, ["rev-parse", "--verify", revision]);
}

/** Checks that a command prints what Git's does, and that both succeed or fail with one code. */
export function assertLikeGit(path, args, options = {}) {
  const { code, bytes, stdout } = tryGit(path, args, options);
  const permissions = [`--allow-read=${path}`];
  const ours = gitchunk(path, args, { permissions, ...options });
  assert.deepEqual([ours.code, ours.stdout, ours.bytes], [code, stdout, bytes], args.join(" "));
}

/** A text as editors and shells may save it: with a byte-order mark, as UTF-16, and with CR. */
export function savedForms(text) {
  const utf16 = () => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");
  const endedByCr = Buffer.from(text.replaceAll("\n", "\r"));
  return [Buffer.from(`\ufeff${text}`), utf16(), utf16().swap16(), endedByCr];
}
