// Commands whose results need Git 2.55. testdata/make_midx.ts records them for the sample.
import { join } from "node:path";
import { copyFixture } from "../support/scratch.ts";

/** Copies the sample with its packs dated from the largest to the smallest. Gives their `.idx` names. */
export function datedSample(path) {
  const folder = join(copyFixture("sample.git", path), "objects/pack");
  const files = [...Deno.readDirSync(folder)].map(({ name }) => name).sort();
  const packs = files.filter((name) => name.endsWith(".pack"));
  const bySize = packs.toSorted((a, b) =>
    Deno.statSync(join(folder, b)).size - Deno.statSync(join(folder, a)).size
  );
  bySize.forEach((name, age) => Deno.utimeSync(join(folder, name), 1e9 + age, 1e9 + age));
  return bySize.map((name) => name.replace(/pack$/, "idx"));
}

/** Each recording's commands. `chain()` gives the checksums in the chain file at the time. */
export const RECORDINGS = {
  single: () => [{ args: ["write", "--bitmap"] }],
  chain: (packs) => layers(packs),
  compacted: (packs, chain) => [
    ...layers(packs),
    {
      get args() {
        return ["compact", "--incremental", "--bitmap", ...chain().slice(0, 2)];
      },
    },
  ],
};

function layers(packs) {
  return packs.map((pack) => ({
    args: ["write", "--incremental", "--bitmap", "--stdin-packs"],
    stdin: `${pack}\n`,
  }));
}

/** Runs a recording's commands on a fresh sample with `run(args, stdin)`. */
export function play(name, path, run) {
  const chainFile = join(path, "objects/pack/multi-pack-index.d/multi-pack-index-chain");
  const chain = () => Deno.readTextFileSync(chainFile).split("\n");
  for (const step of RECORDINGS[name](datedSample(path), chain)) {
    run(["multi-pack-index", ...step.args], step.stdin);
  }
}
