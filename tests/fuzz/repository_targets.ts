// Targets for a repository's own files, and for the commands as a whole.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { dirname, join } from "node:path";
import { crc32 } from "node:zlib";
import { runAtOnce } from "../../lib/core/steps.ts";
import { Config } from "../../lib/repository/config/config.ts";
import { parseConfig } from "../../lib/repository/config/syntax.ts";
import { listRecords } from "../../lib/repository/refs/backend.ts";
import { Reftable } from "../../lib/repository/refs/reftable.ts";
import * as api from "../../mod.ts";
import { survives } from "./harness.ts";
import { mutate, mutateSealed } from "./mutate.ts";

const CONFIG = Buffer.from(
  '\ufeff# A comment\r\n[core]\n\tbare = true ; why\n\tflag\n[remote "a\\"b"] url = "x #y" \\\n z\\t\n' +
    "[pack.Old]\n\tdepth=0x10k\n[commitGraph]\n\tmaxNewFilters = -1\n",
);

export function reftable({ files }) {
  const seeds = files.filter(([path]) => path.endsWith(".ref"));
  return (random) => {
    const [path, seed] = random.pick(seeds);
    const bytes = mutate(seed, random);
    const footer = bytes.subarray(path.includes("sha256") ? -72 : -68);
    if (bytes.length > 2 * footer.length) {
      footer.set(bytes.subarray(0, footer.length - 44));
      new DataView(bytes.buffer).setUint32(bytes.length - 4, crc32(footer.subarray(0, -4)));
    }
    const table = new Reftable(path, bytes, path.includes("sha256") ? 32 : 20);
    table.read("HEAD");
    table.read(
      random.pick(runAtOnce(listRecords(table, random.pick(["refs/heads/", "refs/tags/", ""]))))
        ?.name ??
        "",
    );
  };
}

export function config() {
  return async (random) => {
    const config = new Config(parseConfig(mutate(CONFIG, random), "config"));
    await survives(() => config.getBoolean("core.bare"));
    await survives(() => config.get("core.flag"));
    await survives(() => assert.ok((config.getSize("pack.old.depth") ?? 0) >= 0));
    assert.ok(Number.isInteger(config.getInteger("commitGraph.maxNewFilters") ?? 0));
  };
}

const COMMANDS = [
  (repo) => api.inspect(repo),
  (repo) => api.verifyCommitGraph(repo, { deep: true }),
  (repo) => api.verifyMultiPackIndex(repo, { deep: true }),
  (repo) => api.mergeBases(repo, ["main", "dev"]),
  (repo) => api.aheadBehind(repo, "main"),
  (repo) => api.countCommits(repo, ["dev...main"], { paths: ["docs"] }),
  (repo) => api.lastModified(repo),
  (repo) => Array.fromAsync(api.listObjects(repo, ["--all"], { useBitmaps: true })),
  (repo) => api.writeCommitGraph(repo, { from: "reachable", changedPaths: true }),
  (repo) => api.writeCommitGraph(repo, { append: true, split: "replace" }),
  (repo) => api.writeCommitGraph(repo, { split: true, filterVersion: 2 }),
  (repo) => api.writeMultiPackIndex(repo, { bitmap: true }),
  (repo) => api.writeMultiPackIndex(repo, { bitmap: true, incremental: true }),
  async (repo) => [await api.repackPacks(repo), await api.expirePacks(repo)],
];

/**
 * Damages one file of a repository on disk, and runs a command there. If the file is an index,
 * `repair` must then leave nothing damaged.
 */
export function repository({ files, repositories }) {
  const work = join(dirname(repositories[0]), "work.git");
  const states = ["single.git/", "chains.git/"].map((prefix) =>
    files.filter(([path]) => path.startsWith(prefix))
      .map(([path, bytes]) => [join(work, path.slice(prefix.length)), bytes])
  );
  const isIndex = (path) => /commit-graph|multi-pack-index|\.rev$/.test(path);
  return async (random) => {
    const state = random.pick(states);
    const wantsIndex = random.chance(0.6);
    const [victim, seed] = random.pick(
      state.filter(([path]) =>
        wantsIndex ? isIndex(path) : /\.(idx|pack)$|main$|config$/.test(path)
      ),
    );
    const isSealed = /objects\/(?!.*-chain$)/.test(victim.slice(work.length)) &&
      !victim.endsWith(".pack");
    const damaged = (isSealed ? mutateSealed : mutate)(seed, random);
    for (const [path, bytes] of state) {
      Deno.mkdirSync(dirname(path), { recursive: true });
      Deno.writeFileSync(path, path === victim ? damaged : bytes);
      Deno.utimeSync(path, 2e9 - bytes.length, 2e9 - bytes.length);
    }
    using _work = { [Symbol.dispose]: () => Deno.removeSync(work, { recursive: true }) };
    using repo = await api.openRepository(work);
    if (random.chance(0.7)) return await survives(() => random.pick(COMMANDS)(repo));
    const { ok, findings, steps } = await api.repair(repo, { deep: true })
      .catch((error) => assert.fail(wantsIndex ? error.stack : error));
    assert.ok(ok || !wantsIndex, `${victim}: ${JSON.stringify({ steps, findings })}`);
    return ok;
  };
}
