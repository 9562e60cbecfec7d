import assert from "node:assert/strict";
import * as midx from "../../lib/midx/mod.ts";
import { gitAtLeast, tryGit } from "../support/git.ts";
import { seeds } from "../support/random.ts";
import { Site } from "./support.ts";

/** A command, as Git's arguments and as our call. `isDefect` marks where Git goes wrong. */
function randomCommand(site) {
  const { random } = site;
  const chain = site.read("multi-pack-index") ? [] : site.chain();
  const config = random.chance(0.15)
    ? [random.pick(["midx.version=2", "core.multiPackIndex=false"])]
    : [];
  const options = {
    bitmap: random.chance(site.bitmapRate),
    incremental: random.chance(site.chainRate),
  };
  if (options.incremental && random.chance(0.1) && chain.length > 0) options.writeChainFile = false;
  const flags = [
    ...options.bitmap ? ["--bitmap"] : [],
    ...options.incremental ? ["--incremental"] : [],
    ...options.writeChainFile === false ? ["--no-write-chain-file"] : [],
  ];
  const bitmapless = (layers) =>
    layers.some((it) => !site.read(`multi-pack-index.d/multi-pack-index-${it}.bitmap`));
  const hasFlatBitmap = site.names(/^multi.*bitmap$/).length > 0;
  if (random.chance(0.15)) {
    return { args: ["expire"], action: midx.expirePacks, options: {}, config };
  }
  if (chain.length > 1 && random.chance(0.3)) {
    const from = random.below(chain.length - 1);
    const to = from + 1 + random.below(chain.length - 1 - from);
    Object.assign(options, { from: chain[from], to: chain[to] });
    const isDefect = options.bitmap
      ? bitmapless(chain.slice(0, from))
      : chain.slice(to + 1).some((it) => !bitmapless([it]));
    const args = ["compact", ...flags, options.from, options.to];
    return { args, action: midx.compactMultiPackIndex, options, config, isDefect };
  }
  if (random.chance(0.25)) {
    options.preferredPack = random.pick(site.packs());
    flags.push(`--preferred-pack=${options.preferredPack}`);
  }
  if (random.chance(0.2)) {
    options.packs = site.packs().filter(() => random.chance(0.8));
    flags.push("--stdin-packs");
    if (options.writeChainFile === false) {
      options.base = random.pick([...chain, "none"]);
      flags.push(`--base=${options.base}`);
    }
  }
  const isDefect = options.incremental
    ? options.bitmap && (site.read("multi-pack-index") ? !hasFlatBitmap : bitmapless(chain))
    : chain.length > 1 && !options.packs && (options.bitmap || options.preferredPack);
  return { args: ["write", ...flags], action: midx.writeMultiPackIndex, options, config, isDefect };
}

/** Runs our side of a command. A failure must have a code, and must change no file. */
async function runOurs(site, { args, action, options, config }) {
  const before = site.state();
  site.warnings.length = 0;
  try {
    return await site.call(action, options, config);
  } catch (error) {
    assert.ok(error.code, error.stack);
    assert.deepEqual(site.state(), before, `${args.join(" ")} failed, and changed files`);
    return { error };
  }
}

/** Git keeps a layer that equals the single file, and then fails to link one to the other. */
function withoutOldLayers(state, before) {
  const isOldLayer = (name) => name.startsWith("multi-pack-index.d/") && name in before;
  return Object.fromEntries(Object.entries(state).filter(([name]) => !isOldLayer(name)));
}

/** Runs a command in Git and then here. Tells whether the outcomes could be compared. */
async function compareWithGit(site, command) {
  const { args, options, config } = command;
  const line = [...config.flatMap((it) => ["-c", it]), "multi-pack-index", ...args];
  const stdin = options.packs?.map((name) => `${name}\n`).join("");
  const theirs = await site.trial(() => tryGit(site.path, line, { stdin }));
  const before = site.state();
  const ours = await runOurs(site, command);
  const gitAddsEmptyLayer = site.warnings.some((text) => /no layer was added/.test(text));
  if (gitAddsEmptyLayer) return false;

  const context = `${line.join(" ")}: ${theirs.result.stderr} / ${ours.error?.message}`;
  assert.equal(ours.error === undefined, theirs.result.code === 0, context);
  if (ours.error === undefined) {
    const isUnlisted = options.writeChainFile === false;
    const wroteSingleFile = ours.checksum && !isUnlisted && "multi-pack-index" in theirs.state;
    const expected = wroteSingleFile ? withoutOldLayers(theirs.state, before) : theirs.state;
    assert.deepEqual(site.state(), expected, context);
    if (isUnlisted) assert.equal(ours.checksum ?? "", theirs.result.stdout.trim());
  }
  return true;
}

for (const seed of seeds(4)) {
  Deno.test({
    name: `random commands leave the same files as Git's (seed ${seed})`,
    ignore: !gitAtLeast(55),
    async fn() {
      using site = new Site({ seed, hash: seed % 4 === 0 ? "sha256" : "sha1" });
      const { random } = site;
      site.bitmapRate = random.pick([0, 0.5, 0.95]);
      site.chainRate = random.pick([0.2, 0.7, 0.9]);
      site.addCommits(10);
      let compared = 0;
      for (let step = 0; step < 20; step++) {
        if (random.chance(0.7)) site.addCommits(1 + random.below(6));
        if (random.chance(0.3)) {
          const share = random.pick([0.2, 1]);
          site.addPack(site.objects().filter(() => random.chance(share)));
        }
        const command = randomCommand(site);
        if (command.isDefect) await runOurs(site, command);
        else if (await compareWithGit(site, command)) compared++;
        const findings = await site.call(midx.verifyMultiPackIndex, { deep: true });
        assert.deepEqual(findings.filter(({ severity }) => severity === "error"), []);
      }
      assert.ok(compared > 0, "no command was compared with Git's");
      site.git(["multi-pack-index", "verify"]);
      site.git(["fsck", "--no-dangling"]);
    },
  });
}
