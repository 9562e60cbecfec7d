import assert from "node:assert/strict";
import { join } from "node:path";
import { openRepository, verifyCommitGraph, writeCommitGraph } from "../../mod.ts";
import { git, initRepository } from "../support/git.ts";
import { addRandomCommits, writeRawCommit } from "../support/history.ts";
import { seededRandom } from "../support/random.ts";
import { copyTree, filesUnder, scratchDir } from "../support/scratch.ts";

/** A bare repository with a random history, in a folder that goes away with it. */
export function randomRepository(seed, commits, options = {}) {
  const scratch = scratchDir();
  const random = seededRandom(seed);
  const path = initRepository(scratch.at("ours.git"), options);
  const ids = commits === 0 ? [] : addRandomCommits(path, random, commits);
  return {
    ...scratch,
    path,
    ids,
    random,
    graph: join(path, "objects/info/commit-graph"),
    chain: join(path, "objects/info/commit-graphs/commit-graph-chain"),
    grow: (count) => addRandomCommits(path, random, count),
    copy: (name = "theirs.git") => copyTree(path, scratch.at(name)),
  };
}

/** The paths of a chain's layers, oldest first. */
export function layersOf({ chain }) {
  return Deno.readTextFileSync(chain).trim().split("\n")
    .map((checksum) => join(chain, `../graph-${checksum}.graph`));
}

/** Writes through the library. Gives the result, with the warnings. */
export async function write(path, options = {}, config = []) {
  const warnings = [];
  using repository = await openRepository(path, {
    config,
    onWarning: (text) => warnings.push(text),
  });
  return { ...await writeCommitGraph(repository, { from: "reachable", ...options }), warnings };
}

export async function verify(path, options = {}) {
  using repository = await openRepository(path);
  return await verifyCommitGraph(repository, options);
}

export function gitWrite(path, flags = [], { config = [], stdin } = {}) {
  const settings = config.flatMap((setting) => ["-c", setting]);
  git(path, [...settings, "commit-graph", "write", ...flags], { stdin });
}

/** The files of `objects/info`, each as its mode and content in hex. */
export function graphFiles(path) {
  const info = join(path, "objects/info");
  return Object.fromEntries(
    Object.entries(filesUnder(info)).map((
      [name, bytes],
    ) => [name, `${Deno.statSync(join(info, name)).mode.toString(8)} ${bytes.toHex()}`]),
  );
}

export function assertSameGraph(ours, theirs, note) {
  const [found, expected] = [graphFiles(ours), graphFiles(theirs)];
  assert.deepEqual(Object.keys(found).sort(), Object.keys(expected).sort(), note);
  for (const name in expected) {
    assert.ok(found[name] === expected[name], `${name} differs ${note ?? ""}`);
  }
}

/** Makes a line of commits on a branch, whose committer lines end as given. Gives their IDs. */
export function commitsDated(path, endings, { parent, branch = "main" } = {}) {
  const tree = git(path, ["mktree"]);
  const ids = [];
  for (const ending of endings) {
    parent = writeRawCommit(
      path,
      `tree ${tree}\n${parent ? `parent ${parent}\n` : ""}author T <t@example.invalid> 1 +0000\n` +
        `committer T <t@example.invalid>${ending}\n\nOn ${branch}\n`,
    );
    ids.push(parent);
  }
  Deno.writeTextFileSync(join(path, "refs/heads", branch), `${parent}\n`);
  return ids;
}
