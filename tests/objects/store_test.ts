import assert from "node:assert/strict";
import { join } from "node:path";
import { runAtOnce } from "../../lib/core/steps.ts";
import { TYPE_NAMES } from "../../lib/objects/object.ts";
import { packOrderOf } from "../../lib/objects/pack/order.ts";
import { PathDiff } from "../../lib/objects/path_diff.ts";
import { ObjectStore } from "../../lib/objects/store.ts";
import { MODE_TREE } from "../../lib/objects/tree.ts";
import { git, gitLines, initRepository, tryGit } from "../support/git.ts";
import { addRandomCommits } from "../support/history.ts";
import { seededRandom } from "../support/random.ts";
import { filesUnder, overwrite, scratchDir } from "../support/scratch.ts";

function openStore(repository, options = {}) {
  return new ObjectStore({ directories: [join(repository, "objects")], hash: "sha1", ...options });
}

/** Every object as Git reads it. */
function objectsOf(repository) {
  const { bytes } = tryGit(repository, ["cat-file", "--batch-all-objects", "--batch"]);
  const objects = [];
  for (let at = 0; at < bytes.length;) {
    const start = bytes.indexOf(10, at) + 1;
    const [id, type, size] = new TextDecoder().decode(bytes.subarray(at, start - 1)).split(" ");
    objects.push({
      id: Uint8Array.fromHex(id),
      type,
      data: bytes.slice(start, start + Number(size)),
    });
    at = start + Number(size) + 1;
  }
  assert.ok(objects.length > 0);
  return objects;
}

function assertReads(store, objects) {
  for (const { id, type, data } of objects) {
    assert.equal(TYPE_NAMES[store.typeOf(id)], type);
    assert.deepEqual(store.borrow(TYPE_NAMES.indexOf(type), id), data);
    assert.deepEqual(store.read(id).data, data);
  }
}

function packPath(repository, extension) {
  const directory = join(repository, "objects/pack");
  return join(
    directory,
    Object.keys(filesUnder(directory)).find((name) => name.endsWith(extension)),
  );
}

const repack = (...config) => (repository) =>
  git(repository, [
    ...config.flatMap((setting) => ["-c", setting]),
    "repack",
    "-adFq",
    "--no-write-bitmap-index",
  ]);

const LAYOUTS = {
  "offset deltas": repack(),
  "ref deltas": repack("repack.useDeltaBaseOffset=false"),
  "an index of version 1": repack("pack.indexVersion=1"),
  "stored blocks": repack("pack.compression=0"),
  "64-bit offsets"(repository) {
    Deno.removeSync(packPath(repository, ".idx"));
    git(repository, ["index-pack", "--index-version=2,500", packPath(repository, ".pack")]);
  },
  "loose files"(repository) {
    const stdin = Deno.readFileSync(packPath(repository, ".pack"));
    Deno.removeSync(join(repository, "objects/pack"), { recursive: true });
    git(repository, ["unpack-objects", "-q"], { stdin });
  },
};

for (const hash of ["sha1", "sha256"]) {
  for (const [name, arrange] of Object.entries(LAYOUTS)) {
    Deno.test(`ObjectStore reads ${hash} objects from ${name}, whatever its cache`, () => {
      using scratch = scratchDir();
      const repository = initRepository(scratch.path, { hash });
      addRandomCommits(repository, seededRandom(1), 80);
      arrange(repository);
      for (const cacheSize of [1024, 4096, undefined]) {
        using store = openStore(repository, { hash, cacheSize });
        assertReads(store, objectsOf(repository));
        assert.equal(store.typeOf(new Uint8Array(32).fill(1)), undefined);
      }
    });
  }
}

Deno.test("ObjectStore names a missing object, and knows the empty tree", () => {
  using scratch = scratchDir();
  using store = openStore(initRepository(scratch.path));
  const id = "ab".repeat(20);
  const emptyTree = git(scratch.path, ["hash-object", "-t", "tree", "--stdin"]);
  assert.throws(() => store.read(Uint8Array.fromHex(id)), { name: "MissingObjectError", id });
  assert.equal(store.read(Uint8Array.fromHex(emptyTree)).data.length, 0);
});

Deno.test("ObjectStore follows objects through a repack, with few files open", async (test) => {
  using scratch = scratchDir();
  const repository = initRepository(scratch.path);
  let script = "";
  for (let i = 0; i < 150; i++) {
    script +=
      `commit refs/heads/main\ncommitter T <t@example.invalid> ${i} +0000\ndata 0\n\ncheckpoint\n`;
  }
  git(repository, ["-c", "fastimport.unpackLimit=0", "fast-import", "--quiet"], { stdin: script });
  const objects = objectsOf(repository);
  using store = openStore(repository, { cacheSize: 1024 });
  assert.equal(store.packs.all().length, 150);
  assertReads(store, objects);
  await test.step({
    name: "few files are open",
    ignore: Deno.build.os !== "linux",
    fn() {
      const open = [...Deno.readDirSync("/proc/self/fd")].filter(({ name }) => {
        try {
          return Deno.readLinkSync(`/proc/self/fd/${name}`).startsWith(repository);
        } catch {
          return false;
        }
      });
      assert.ok(open.length > 0 && open.length < 64, `${open.length} files are open`);
    },
  });
  repack()(repository);
  assertReads(store, objects);
  assert.equal(store.packs.all().length, 1);
});

Deno.test("ObjectStore takes another copy of a damaged object, or else names the pack", () => {
  using scratch = scratchDir();
  const repository = initRepository(scratch.path);
  addRandomCommits(repository, seededRandom(2), 5);
  const objects = objectsOf(repository);
  const file = packPath(repository, ".pack");
  const pack = Deno.readFileSync(file);
  const index = Deno.readFileSync(packPath(repository, ".idx"));
  overwrite(file, pack.subarray(0, pack.length - 30));
  using store = openStore(repository);
  assert.throws(() => store.read(objects[0].id), { code: "pack-truncated", file });
  Deno.writeFileSync(scratch.at("objects/pack/copy.pack"), pack);
  Deno.writeFileSync(scratch.at("objects/pack/copy.idx"), index);
  assertReads(store, objects);
});

Deno.test("PathDiff lists the files that git diff-tree does", () => {
  using scratch = scratchDir();
  const repository = initRepository(scratch.path);
  const random = seededRandom(3);
  addRandomCommits(repository, random, 150);
  const trees = gitLines(repository, ["log", "--all", "--format=%T"]);
  using store = openStore(repository);
  const diff = new PathDiff(store, 10);
  for (let i = 0; i < 60; i++) {
    const at = random.below(trees.length - 3);
    const pair = [trees[at], i % 2 ? random.pick(trees) : trees[at + 1 + random.below(3)]];
    const found = [];
    diff.start(Uint8Array.fromHex(pair.join("")), 0, 20);
    for (let mode; (mode = diff.next()) !== 0;) {
      const path = diff.paths.subarray(diff.pathStart, diff.pathEnd);
      if (mode !== MODE_TREE) found.push(new TextDecoder().decode(path));
    }
    const expected = git(repository, ["diff-tree", "-r", "-z", "--name-only", ...pair]).split("\0");
    assert.deepEqual(found.sort(), expected.slice(0, -1).sort());
  }
});

Deno.test("packOrderOf() agrees with git show-index, whatever the .rev file says", () => {
  using scratch = scratchDir();
  const repository = initRepository(scratch.path);
  addRandomCommits(repository, seededRandom(4), 500);
  repack("pack.writeReverseIndex=true")(repository);
  const listing = gitLines(repository, ["show-index"], {
    stdin: Deno.readFileSync(packPath(repository, ".idx")),
  });
  const expected = listing.map((line, position) => [parseInt(line), position]).sort(([a], [b]) =>
    a - b
  );
  const file = packPath(repository, ".rev");
  const sound = Deno.readFileSync(file);
  assert.ok(expected.length > 1024);
  for (
    const content of [
      sound,
      sound.with(99, sound[99] ^ 1),
      sound.with(96, 255),
      sound.subarray(0, 500),
    ]
  ) {
    overwrite(file, content);
    using store = openStore(repository);
    const { offsets, positions } = runAtOnce(packOrderOf(store.packs.all()[0]));
    assert.deepEqual([...positions].map((position, rank) => [offsets[rank], position]), expected);
  }
});
