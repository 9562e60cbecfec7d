// Makes packs with Git, and looks at what is in a pack folder.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { openRepository } from "../../lib/open_repository.ts";
import { git, gitLines, initRepository } from "../support/git.ts";
import { addRandomCommits } from "../support/history.ts";
import { seededRandom } from "../support/random.ts";
import { filesUnder, scratchDir } from "../support/scratch.ts";

/** A bare repository in a temporary folder. Each new pack is a minute newer than the last. */
export class Site {
  warnings = [];
  #scratch = scratchDir();
  #clock = 1_700_000_000;
  #dated = new Set();

  constructor({ seed = 1, hash = "sha1" } = {}) {
    this.random = seededRandom(seed);
    this.hash = hash;
    this.path = initRepository(this.#scratch.at("site.git"), { hash });
    this.root = this.#scratch.path;
  }

  /** A path in the pack folder. */
  at(...names) {
    return join(this.path, "objects/pack", ...names);
  }

  /** Another file of the pack with an `.idx` name. */
  sibling(pack, ending) {
    return this.at(pack.replace(/\.idx$/, ending));
  }

  git(args, options) {
    return git(this.path, args, options);
  }

  lines(args, options) {
    return gitLines(this.path, args, options);
  }

  /** Calls `action(repo, options)` on the opened repository. `config` is a list of `key=value`. */
  async call(action, options = {}, config = []) {
    const onWarning = (message) => this.warnings.push(message);
    using repo = await openRepository(this.path, { config, onWarning });
    return await action(repo, options);
  }

  /** Adds commits as a new pack. Gives its `.idx` name, as do the next two. */
  addCommits(count) {
    addRandomCommits(this.path, this.random, count);
    return this.dateNewPack();
  }

  /** Packs objects that exist. Gives `undefined` if there is such a pack already. */
  addPack(ids, flags = []) {
    const stdin = ids.map((id) => `${id}\n`).join("");
    this.git(["pack-objects", "--quiet", "--threads=1", ...flags, this.at("pack")], { stdin });
    return this.dateNewPack();
  }

  /** Packs new blobs. */
  addBlobs(contents) {
    const pieces = contents.flatMap((content) => {
      const bytes = Buffer.from(content);
      return [Buffer.from(`blob\ndata ${bytes.length}\n`), bytes];
    });
    const importing = ["-c", "fastimport.unpackLimit=0", "fast-import", "--quiet", "--depth=0"];
    this.git(importing, { stdin: Buffer.concat(pieces) });
    return this.dateNewPack();
  }

  dateNewPack() {
    const name = this.packs().find((name) => !this.#dated.has(name));
    this.#dated = new Set(this.packs());
    if (name !== undefined) this.setMtime(name, this.#clock += 60);
    return name;
  }

  setMtime(pack, seconds) {
    Deno.utimeSync(this.sibling(pack, ".pack"), seconds, seconds);
  }

  /** The `.idx` names, sorted. */
  packs() {
    return this.names(/\.idx$/);
  }

  /** The names in the pack folder, or in a folder inside it, that match. */
  names(pattern, ...folder) {
    const entries = [...Deno.readDirSync(this.at(...folder))];
    return entries.map(({ name }) => name).filter((name) => pattern.test(name)).sort();
  }

  /** The `{ id, offset }` of a pack's objects, as Git reads its index. */
  entriesOf(pack) {
    const stdin = Deno.readFileSync(this.at(pack));
    return this.lines(["show-index", `--object-format=${this.hash}`], { stdin })
      .map((line) => line.split(" ")).map(([offset, id]) => ({ id, offset: Number(offset) }));
  }

  idsOf(pack) {
    return this.entriesOf(pack).map(({ id }) => id);
  }

  /** The ID of every object, sorted. */
  objects() {
    const args = ["cat-file", "--batch-all-objects", "--batch-check=%(objectname)"];
    return this.lines(["-c", "core.multiPackIndex=false", ...args]);
  }

  /** The checksums in the chain file. */
  chain() {
    const text = this.read("multi-pack-index.d/multi-pack-index-chain");
    return text ? new TextDecoder().decode(text).trim().split("\n") : [];
  }

  /** A file of the pack folder, if it exists. */
  read(name) {
    try {
      return Deno.readFileSync(this.at(name));
    } catch (error) {
      if (!(error instanceof Deno.errors.NotFound)) throw error;
    }
  }

  /** The mode and hash of each file of the pack folder. Our bitmaps need not have Git's bytes. */
  state() {
    return Object.fromEntries(
      Object.entries(filesUnder(this.at())).map(([name, bytes]) => [
        name,
        `${Deno.statSync(this.at(name)).mode.toString(8)} ` +
        (name.endsWith(".bitmap") ? "" : createHash("sha1").update(bytes).digest("hex")),
      ]),
    );
  }

  /** Runs `action`, gives its result and the state after it, and puts the pack folder back. */
  async trial(action) {
    const saved = Deno.makeTempDirSync({ dir: this.root });
    const names = Object.keys(filesUnder(this.at()));
    names.forEach((name, i) => Deno.linkSync(this.at(name), join(saved, `${i}`)));
    const result = await action();
    const state = this.state();
    for (const name of Object.keys(state)) {
      if (name.startsWith("multi") || !names.includes(name)) Deno.removeSync(this.at(name));
    }
    names.forEach((name, i) => {
      if (name.startsWith("multi") || !(name in state)) {
        Deno.linkSync(join(saved, `${i}`), this.at(name));
      }
    });
    Deno.removeSync(saved, { recursive: true });
    return { result, state };
  }

  /** Asserts that a call of ours leaves the files that a `multi-pack-index` command of Git's does. */
  async assertLikeGit(args, action, options = {}, { config = [], stdin } = {}) {
    const settings = config.flatMap((setting) => ["-c", setting]);
    const { state } = await this.trial(() =>
      this.git([...settings, "multi-pack-index", ...args], { stdin })
    );
    const result = await this.call(action, options, config);
    assert.deepEqual(this.state(), state);
    return result;
  }

  /** Asserts that a call fails with a code, and changes nothing. */
  async assertRefuses(code, action, options = {}, config = []) {
    const before = this.state();
    await assert.rejects(this.call(action, options, config), { code });
    assert.deepEqual(this.state(), before);
  }

  [Symbol.dispose]() {
    this.#scratch[Symbol.dispose]();
  }
}

/** A site with three packs of history, and a fourth that repeats parts of them. */
export function overlappingSite(options) {
  const site = new Site(options);
  site.made = [20, 10, 10].map((count) => site.addCommits(count));
  site.made.push(site.addPack(site.objects().filter(() => site.random.chance(0.4))));
  return site;
}

/** Four old packs, and `site.cover`, which wins all of their objects. */
export function coveredSite() {
  const site = overlappingSite();
  site.cover = site.addPack(site.objects(), ["--delta-base-offset"]);
  site.git(["multi-pack-index", "write"]);
  return site;
}
