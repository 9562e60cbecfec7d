import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "npm:fast-check@4";
import { compareNames, decodeExactly } from "../../lib/core/text.ts";
import { openLocalRepository } from "../../lib/repository/open.ts";
import { aheadBehind, openRepository } from "../../mod.ts";
import { git, gitAtLeast, gitLines, initRepository } from "../support/git.ts";
import { scratchDir } from "../support/scratch.ts";

/** In byte order, with a character for each byte. The third and the fifth are valid UTF-8. */
const NAMES = ["\xe8", "\xe9", "\xea\xb0\x80", "\xee", "\xef\xbf\xbd", "\xff"]
  .map((ending) => `refs/heads/caf${ending}`);

const raw = (lines) => Buffer.from(lines.map((line) => `${line}\n`).join(""), "latin1");

function commitForEachName(path) {
  return NAMES.map((_, i) => git(path, ["commit-tree", "-m", `${i}`, git(path, ["mktree"])]));
}

async function agreesWithGit(path) {
  using repo = openLocalRepository(path);
  const expected = gitLines(path, ["for-each-ref", "--format=%(objectname) %(refname)"]);
  assert.deepEqual(repo.refs.list().map(({ id, name }) => `${id} ${name}`), expected);
  for (const name of ["HEAD", "refs/heads/caf가", "refs/heads/caf\ufffd"]) {
    assert.equal(repo.refs.resolve(name), git(path, ["rev-parse", name]));
  }
  using opened = await openRepository(path);
  const rows = await aheadBehind(opened, "HEAD", ["refs/heads/", "refs/heads/caf*"]);
  assert.equal(rows.length, gitLines(path, ["for-each-ref", "refs/heads/"]).length);
}

Deno.test("names of any bytes are ordered as their bytes are", () => {
  const byte = fc.constantFrom(...Buffer.from("61809fa0b2bdbfc0c3e0edeff0f4ff", "hex"));
  const character = fc.constantFrom("é", "\ufffd", "\ufeff", "\u{1f480}", "\u{1f4a9}");
  const piece = fc.oneof(byte.map((it) => Buffer.of(it)), character.map((it) => Buffer.from(it)));
  const bytes = fc.array(piece, { maxLength: 4 }).map((pieces) => Buffer.concat(pieces));
  const property = fc.property(bytes, bytes, bytes, (shared, ...endings) => {
    const [a, b] = endings.map((ending) => Buffer.concat([shared, ending]));
    assert.equal(Math.sign(compareNames(decodeExactly(a), decodeExactly(b))), Buffer.compare(a, b));
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

Deno.test("packed refs whose names are not UTF-8 stay apart", async () => {
  using scratch = scratchDir();
  const path = initRepository(scratch.path);
  const ids = commitForEachName(path);
  const lines = NAMES.map((name, i) => `${ids[i]} ${name}`);
  Deno.writeFileSync(`${path}/HEAD`, raw([`ref: ${NAMES[1]}`]));
  for (const content of [["# pack-refs with: sorted ", ...lines], lines.toReversed()]) {
    Deno.writeFileSync(`${path}/packed-refs`, raw(content));
    await agreesWithGit(path);
  }
  git(path, ["update-ref", "refs/heads/caf\ufffd", ids[0]]);
  await agreesWithGit(path);
});

Deno.test({
  name: "reftable refs whose names are not UTF-8 stay apart",
  ignore: !gitAtLeast(46),
  async fn() {
    using scratch = scratchDir();
    const { path } = scratch;
    const env = { GIT_TEST_REFTABLE_AUTOCOMPACTION: "false" };
    git(path, ["init", "--bare", "--ref-format=reftable"]);
    const ids = commitForEachName(path);
    const update = (...lines) =>
      git(path, ["update-ref", "--no-deref", "--stdin"], { stdin: raw(lines), env });
    update(...NAMES.map((name, i) => `create ${name} ${ids[i]}`));
    update(`symref-update HEAD ${NAMES[1]}`);
    await agreesWithGit(path);
    for (const name of [NAMES[0], NAMES[5]]) {
      update(`delete ${name}`);
      await agreesWithGit(path);
    }
  },
});
