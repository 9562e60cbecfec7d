// The sound files that inputs are made from. None depends on the machine or on its Git.
import { join } from "node:path";
import { openRepository, writeCommitGraph, writeMultiPackIndex } from "../../mod.ts";
import { copyFixture, filesUnder, ROOT } from "../support/scratch.ts";

/** Copies the sample repository and gives it every kind of index, as single files or as chains. */
export async function indexedSample(path, { chains = false } = {}) {
  copyFixture("sample.git", path);
  const packs = [...Deno.readDirSync(join(path, "objects/pack"))].map(({ name }) => name)
    .filter((name) => name.endsWith(".pack"))
    .map((name) => ({ name, ...Deno.statSync(join(path, "objects/pack", name)) }))
    .sort((a, b) => b.size - a.size).map(({ name }) => name);
  // The larger a pack of the sample is, the older.
  packs.forEach((name, age) =>
    Deno.utimeSync(join(path, "objects/pack", name), 1e9 + age, 1e9 + age)
  );
  using repo = await openRepository(path, { config: [`pack.writeBitmapLookupTable=${!chains}`] });
  if (chains) {
    const oldest = [packs[0].replace(/pack$/, "idx")];
    await writeCommitGraph(repo, { from: { packs: oldest }, changedPaths: true, split: true });
    await writeMultiPackIndex(repo, { packs: oldest, bitmap: true, incremental: true });
  }
  await writeCommitGraph(repo, {
    from: "reachable",
    changedPaths: true,
    split: chains && "no-merge",
  });
  await writeMultiPackIndex(repo, { bitmap: true, incremental: chains });
  return path;
}

/** Builds the corpus in a scratch folder. `matching(pattern)` gives the files with such a path. */
export async function buildCorpus(scratch) {
  const repositories = [
    await indexedSample(scratch.at("single.git")),
    await indexedSample(scratch.at("chains.git"), { chains: true }),
  ];
  const fixtures = ["reftable", "graphs.expected", "dates.git"].flatMap((name) =>
    Object.entries(filesUnder(join(ROOT, "testdata", name), `${name}/`))
  );
  const files = [...Object.entries(filesUnder(scratch.path)), ...fixtures]
    .sort(([a], [b]) => a < b ? -1 : 1);
  const matching = (pattern) =>
    files.filter(([path]) => pattern.test(path)).map(([, bytes]) => bytes);
  return { repositories, files, matching };
}
