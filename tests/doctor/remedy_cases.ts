// A way to cause each kind of finding. `byHand` stands for the person whom a comment addresses.
import { basename } from "node:path";
import { damageChunkFile, flipBit } from "../support/damage.ts";
import { git } from "../support/git.ts";
import { overwrite } from "../support/scratch.ts";
import { GRAPH, MIDX, rewrite } from "./support.ts";

const MISSING = "1".repeat(40);
const PACK_ALL = "git rev-list --objects --all | git pack-objects -q";
const WRITE_GRAPH = "git commit-graph write --reachable --changed-paths";
const PATH_INDEX = "objects/info/path-index";
const AGE = "touch -t 202001010000";
const ALL_CLONES = ["full", "bare", "shallow", "blobless"];

const sh = (line) => (it) => it.prepare(line);
const cut = (file) => rewrite(file, (bytes) => bytes.slice(0, 100));
const largestPack = (it, folder) =>
  it.find(/\.pack$/, folder).sort((a, b) => Deno.statSync(b).size - Deno.statSync(a).size)[0];
const indexOf = (pack) => pack.replace(/pack$/, "idx");
const looseFile = (id) => `objects/${id.slice(0, 2)}/${id.slice(2)}`;

const graph = (change) => (it) => {
  it.prepare(WRITE_GRAPH);
  damageChunkFile(it.at(GRAPH), change);
};

function twoPacks(it) {
  it.commit();
  it.git("repack", "-dq");
}

const midx = (change, flags = []) => (it) => {
  twoPacks(it);
  it.git("multi-pack-index", "write", ...flags);
  damageChunkFile(it.at(MIDX), change);
};

/** Damages a path index that follows renames. The repair has to give it that option again. */
function pathIndexCase(code, change, more = {}) {
  return {
    code,
    what: "a path index",
    ...more,
    cause(it) {
      it.prepare(`gitchunk path-index write --follow; cp ${PATH_INDEX} ../../sound`);
      damageChunkFile(it.at(PATH_INDEX), change, { sealed: code !== "checksum" });
    },
    afterwards: sh(`cmp ${PATH_INDEX} ../../sound`),
  };
}

/** Damages the times of a cruft pack. Afterwards `git gc` has to work, and keep its object. */
function cruftCase(code, change) {
  return {
    code,
    what: "a cruft pack's times",
    cause(it) {
      it.prepare("echo unreachable | git hash-object -w --stdin; git repack -dq --cruft");
      it.prepare(`${AGE} objects/pack/*.pack`);
      rewrite(it.find(/\.mtimes$/)[0], change);
    },
    afterwards: sh("git gc --quiet"),
  };
}

/** Writes a loose blob into the file of another ID. */
function storeUnderName(it, id, text) {
  const { deflateSync } = process.getBuiltinModule("node:zlib");
  Deno.mkdirSync(it.at(`objects/${id.slice(0, 2)}`), { recursive: true });
  Deno.writeFileSync(it.at(looseFile(id)), deflateSync(`blob ${text.length}\0${text}`));
}

const bitmap = (change) => (it) => {
  it.git("multi-pack-index", "write", "--bitmap");
  const [file] = it.find(/\.bitmap$/);
  rewrite(file, (bytes) => {
    change(bytes);
    const hash = process.getBuiltinModule("node:crypto").createHash("sha1");
    bytes.set(hash.update(bytes.subarray(0, -20)).digest(), bytes.length - 20);
    return bytes;
  });
};

/** A file is replaced, the remedy is a comment, and putting the file back ends the finding. */
function restorable(code, name, text, more = {}) {
  return {
    code,
    what: `${name} holding ${JSON.stringify(text)}`,
    ...more,
    cause(it) {
      more.cause?.(it);
      it.prepare(`test ! -e '${name}' || cp '${name}' ../../backup`);
      it.write(name, text);
    },
    byHand: sh(`if test -e ../../backup; then cp ../../backup '${name}'; else rm '${name}'; fi`),
  };
}

/** Cuts a pack whose objects are in a second one, which `mark` may make a poor refuge. */
const cutWithCopy = (mark) => (it) => {
  const pack = largestPack(it);
  it.prepare(`${PACK_ALL} objects/pack/copy`);
  it.git("multi-pack-index", "write", `--preferred-pack=${basename(pack)}`);
  mark?.(it.find(/copy.*\.pack$/)[0]);
  cut(pack);
};

const withWorktree = sh("git worktree add -q ../../linked");

export const CASES = [
  ...["", "garbage\n", `${"0".repeat(40)}\n`].map((text) => ({
    code: "broken-ref",
    what: `an unpushed branch holding ${JSON.stringify(text)}`,
    cause(it) {
      it.tip = it.commit();
      it.write("refs/heads/main", text);
    },
  })),
  restorable("broken-ref", "refs/tags/empty", ""),
  restorable("broken-ref", "refs/heads/a b", `${MISSING}\n`),
  restorable("broken-ref", "refs/heads/loop", "ref: refs/heads/loop\n"),
  restorable("broken-ref", "refs/heads/lost", `${MISSING}\n`),
  {
    code: "broken-ref",
    what: "a lost tip that the graph lists",
    clones: ALL_CLONES,
    cause: sh("git commit-graph write --reachable; rm objects/pack/*"),
  },
  {
    code: "broken-ref",
    what: "a lost annotated tag",
    cause(it) {
      git(it.origin, ["tag", "-am", "tag", "v1", "main~"]);
      it.git("fetch", "--quiet", "--tags");
      Deno.removeSync(it.at(looseFile(it.git("rev-parse", "v1"))));
    },
  },
  ...["", `${MISSING}\n`, "ref: refs/tags/x\n"].map((text) =>
    restorable("broken-head", "HEAD", text)
  ),
  ...["", `${MISSING}\n`].map((text) =>
    restorable("broken-head", "worktrees/linked/HEAD", text, { cause: withWorktree })
  ),
  {
    code: "broken-head",
    what: "a branch's lost file",
    cause(it) {
      it.tip = it.commit();
      it.prepare("rm -f refs/heads/main");
    },
  },
  restorable("broken-head", "reftable/tables.list", "", { clones: ["reftable"], git: 45 }),
  restorable("reftable", "reftable/tables.list", "gone.ref\n", { clones: ["reftable"], git: 45 }),
  restorable("packed-refs-syntax", "packed-refs", "nonsense\n"),
  restorable(
    "packed-refs-syntax",
    "packed-refs",
    `# pack-refs with: sorted \n${MISSING} refs/tags/b\n${MISSING} refs/tags/a\n`,
  ),
  {
    code: "missing-object",
    what: "a lost ancestor below local work",
    cause(it) {
      it.tip = it.commit();
      const ancestor = it.git("rev-parse", "HEAD~3");
      it.prepare(`mv objects/pack/*.pack all; rm objects/pack/*; git unpack-objects -q <all`);
      it.prepare(WRITE_GRAPH);
      Deno.removeSync(it.at(looseFile(ancestor)));
    },
  },
  {
    code: "missing-object",
    what: "the tree of an unpushed commit",
    cause(it) {
      it.commit();
      Deno.renameSync(it.at(looseFile(it.git("rev-parse", "HEAD^{tree}"))), it.at("saved"));
    },
    byHand: (it) =>
      Deno.renameSync(it.at("saved"), it.at(looseFile(it.git("log", "-1", "--format=%T")))),
  },
  {
    code: "loose-object",
    what: "an empty file for a packed object",
    cause(it) {
      const id = it.commit();
      it.git("repack", "-q");
      overwrite(it.at(looseFile(id)), "");
    },
  },
  {
    code: "lost-alternate",
    what: "a moved pool",
    clones: ["borrower"],
    cause(it) {
      it.commit();
      it.prepare(`${WRITE_GRAPH}; mv ../../origin ../../moved`);
    },
    byHand: sh("mv ../../moved ../../origin"),
  },
  {
    code: "lost-alternate",
    what: "CRLF in an alternate's own list",
    clones: ["borrower"],
    cause(it) {
      it.prepare("mkdir ../../pool");
      Deno.writeTextFileSync(`${it.origin}/objects/info/alternates`, `${it.root}/pool\r\n`);
    },
  },
  { code: "unreadable", what: "a folder for a graph", cause: sh(`mkdir ${GRAPH}`) },
  { code: "missing-pack", clones: ALL_CLONES, cause: sh("rm objects/pack/*.pack") },
  {
    code: "missing-pack",
    what: "unpushed work",
    cause(it) {
      twoPacks(it);
      it.prepare("mkdir saved; mv objects/pack/*.pack saved");
    },
    byHand: sh("mv saved/* objects/pack"),
  },
  {
    code: "missing-pack",
    what: "no remote",
    cause: sh("git remote remove origin; mv objects/pack/*.pack ."),
    byHand: sh("mv *.pack objects/pack"),
  },
  {
    code: "pack-truncated",
    clones: ALL_CLONES,
    cause(it) {
      it.git("multi-pack-index", "write");
      cut(largestPack(it));
    },
  },
  { code: "pack-truncated", what: "a second copy", cause: cutWithCopy() },
  {
    code: "pack-truncated",
    what: "a copy in a promisor pack",
    cause: cutWithCopy((copy) => Deno.writeTextFileSync(copy.replace(/pack$/, "promisor"), "")),
    afterwards: sh("rm objects/pack/copy*"),
  },
  {
    code: "pack-truncated",
    what: "a damaged copy",
    cause(it) {
      cutWithCopy((copy) => flipBit(copy, 40))(it);
      it.git("config", "--remove-section", "remote.origin");
    },
    byHand: sh("rm objects/pack/*; git fetch -q --refetch ../../origin"),
  },
  {
    code: "pack-truncated",
    what: "copies in an alternate",
    clones: ["borrower"],
    cause(it) {
      it.git("repack", "-aq");
      cut(largestPack(it));
    },
    afterwards: sh("rm objects/info/alternates"),
  },
  {
    code: "checksum",
    what: "an alternate's only pack",
    clones: ["borrower"],
    flags: ["--deep"],
    cause(it) {
      git(it.origin, ["repack", "-adq"]);
      it.git("repack", "-aq");
      flipBit(largestPack(it, it.origin), -30);
    },
    byHand: (it) => flipBit(largestPack(it, it.origin), -30),
  },
  {
    code: "not-a-pack",
    cause: sh(": >objects/pack/x.idx; head -c 4096 /dev/zero >objects/pack/x.pack"),
  },
  { code: "not-a-pack", what: "no index", cause: sh("echo '<html>' >objects/pack/x.pack") },
  {
    code: "pack-truncated",
    what: "no index",
    cause: sh("head -c 100 objects/pack/*.pack >x; mv x objects/pack/x.pack"),
  },
  {
    code: "idx-size",
    clones: ["full", "blobless"],
    cause: (it) => rewrite(indexOf(largestPack(it)), (bytes) => bytes.slice(0, -8)),
  },
  {
    code: "checksum",
    what: "an alternate's graph",
    clones: ["borrower"],
    cause(it) {
      git(it.origin, ["commit-graph", "write", "--reachable"]);
      flipBit(`${it.origin}/${GRAPH}`, -1);
    },
  },
  {
    code: "checksum",
    what: "an index in an alternate without a repository",
    cause(it) {
      it.prepare("git multi-pack-index write; mkdir ../../other/pool");
      it.prepare(
        `mv objects/pack ../../other/pool; echo '${it.other}/pool' >objects/info/alternates`,
      );
      flipBit(`${it.other}/pool/pack/multi-pack-index`, -1);
    },
  },
  {
    code: "truncated",
    clones: ["full", "shallow", "treeless"],
    cause(it) {
      git(it.origin, ["commit-graph", "write", "--reachable", "--changed-paths"]);
      Deno.writeFileSync(it.at(GRAPH), Deno.readFileSync(`${it.origin}/${GRAPH}`).slice(0, 1200));
    },
  },
  { code: "signature", cause: graph((view) => view.setUint8(0, 0)) },
  { code: "early-terminator", cause: graph((view) => view.setUint32(20, 0)) },
  { code: "missing-chunk", cause: graph((view) => view.setUint8(8, 0x58)) },
  { code: "fanout-order", cause: graph((view, { OIDF }) => view.setUint32(OIDF.offset, 4)) },
  {
    code: "missing-layer",
    cause: sh(`${WRITE_GRAPH} --split; rm objects/info/commit-graphs/*.graph`),
  },
  {
    code: "stale-graph",
    cause: sh(
      "git commit-tree -m x HEAD^{tree} | git commit-graph write --stdin-commits; git prune",
    ),
  },
  { code: "tree-mismatch", cause: graph((view, { CDAT }) => view.setUint32(CDAT.offset, 0)) },
  { code: "parent-range", cause: graph((view, { CDAT }) => view.setUint32(CDAT.offset + 20, 99)) },
  { code: "level", cause: graph((view, { CDAT }) => view.setUint32(CDAT.offset + 28, 400)) },
  { code: "filter-settings", cause: graph((view, { BDAT }) => view.setUint32(BDAT.offset, 9)) },
  { code: "filter-content", cause: graph((view, { BDAT }) => view.setUint16(BDAT.offset + 12, 0)) },
  {
    code: "filter-unsigned-char",
    cause(it) {
      it.prepare(
        "gitchunk -c commitGraph.changedPathsVersion=2 commit-graph write --changed-paths",
      );
      damageChunkFile(it.at(GRAPH), (view, { BDAT }) => view.setUint32(BDAT.offset, 1));
    },
    afterwards: sh("test $(git rev-list --count HEAD -- é) = 1"),
  },
  {
    code: "filter-submodule",
    cause(it) {
      const modules = '[submodule "m"]\npath = module\nurl = ./m\nignore = all\n';
      it.git("update-index", "--add", "--cacheinfo", `160000,${MISSING},module`);
      it.commit();
      Deno.writeTextFileSync(`${it.path}/.gitmodules`, modules);
      it.git("commit-graph", "write", "--reachable", "--changed-paths");
    },
    afterwards: sh("test $(git rev-list --count HEAD -- module) = 1"),
  },
  {
    code: "chunk-alignment",
    cause(it) {
      it.git("multi-pack-index", "write");
      damageChunkFile(it.at(MIDX), (view, { PNAM }) => view.setUint32(20, PNAM.offset + 1));
    },
  },
  { code: "pack-count", cause: midx((view) => view.setUint32(8, 3)) },
  {
    code: "damaged-pack",
    cause(it) {
      it.prepare(`${PACK_ALL} objects/pack/copy; git multi-pack-index write`);
      cut(it.find(/copy.*\.pack$/)[0]);
    },
    leaves: "pack-truncated",
  },
  { code: "object-offset", cause: midx((view, { OOFF }) => view.setUint32(OOFF.offset + 4, 13)) },
  {
    code: "reverse-index",
    cause: midx((view, { RIDX }) => view.setUint32(RIDX.offset, 99), ["--bitmap"]),
  },
  cruftCase("truncated", (bytes) => bytes.slice(0, 10)),
  cruftCase("signature", (bytes) => bytes.with(0, 0)),
  cruftCase("checksum", (bytes) => bytes.with(12, 0)),
  {
    code: "loose-object",
    what: "another object's content",
    flags: ["--deep"],
    cause(it) {
      const [id, other] = ["main:f", "main~:f"].map((name) => it.git("rev-parse", name));
      storeUnderName(it, id, it.git("cat-file", "blob", other));
    },
  },
  {
    code: "leftover-temporary",
    what: "a pack whose object has a false loose copy",
    cause(it) {
      const id = git(it.path, ["hash-object", "-w", "--stdin"], { stdin: "only copy" });
      it.prepare(`echo ${id} | git pack-objects -q objects/pack/.tmp-1-pack`);
      it.prepare(`${AGE} objects/pack/.tmp-*; rm -f ${looseFile(id)}`);
      storeUnderName(it, id, "false");
      it.falseCopy = id;
    },
    afterwards(it) {
      Deno.removeSync(it.at(looseFile(it.falseCopy)));
      it.git("cat-file", "-e", it.falseCopy);
    },
  },
  { code: "bitmap-owner", cause: bitmap((bytes) => bytes[12] ^= 1) },
  { code: "bitmap-ewah", cause: bitmap((bytes) => bytes.fill(0xff, 36, 40)) },
  {
    code: "bitmap-reach",
    flags: ["--deep"],
    cause(it) {
      it.git("config", "pack.writeBitmapHashCache", "false");
      it.git("config", "pack.writeBitmapLookupTable", "false");
      // The last entry ends in a word of bits, the position of a marker, and the trailer.
      bitmap((bytes) => bytes[bytes.length - 26] ^= 1)(it);
    },
  },
  { code: "no-commit-graph", clones: ["full", "blobless", "treeless"], cause() {} },
  {
    code: "commits-not-covered",
    clones: ["borrower"],
    cause(it) {
      git(it.origin, ["commit-graph", "write", "--reachable", "--split"]);
      it.commit();
    },
  },
  { code: "filters-not-covered", cause: sh(`${WRITE_GRAPH} --max-new-filters=1`) },
  {
    code: "many-loose-objects",
    cause: sh(
      "mkdir many; for n in $(seq 1000 1999); do echo $n >many/$n; done; " +
        'git hash-object -w "$PWD"/many/* >/dev/null; rm -r many',
    ),
  },
  {
    code: "no-commit-graph",
    what: "a disabled task",
    cause: sh("git config maintenance.commit-graph.enabled false"),
  },
  { code: "no-multi-pack-index", clones: ["shallow", "blobless"], cause: twoPacks },
  {
    code: "packs-not-covered",
    what: "a packed commit whose tree is loose",
    cause(it) {
      it.git("multi-pack-index", "write", "--bitmap");
      it.prepare(`echo ${it.commit()} | git pack-objects -q objects/pack/pack`);
    },
  },
  {
    code: "packs-not-covered",
    what: "a chain",
    git: 47,
    cause: (it) => {
      it.git("multi-pack-index", "write", "--incremental");
      twoPacks(it);
    },
  },
  {
    code: "unlisted-objects",
    cause(it) {
      const pack = largestPack(it);
      it.prepare(
        `mkdir saved; mv objects/pack/* saved; echo ${git(it.origin, ["rev-parse", "main"])} >id`,
      );
      it.prepare(
        `git -C ../../origin pack-objects -q --stdout <id >objects/pack/${basename(pack)}`,
      );
      it.git("index-pack", pack);
      it.prepare("git multi-pack-index write; rm -f objects/pack/pack-*; mv saved/* objects/pack");
    },
  },
  { code: "dangling-ref", cause: sh("git update-ref -d refs/remotes/origin/main") },
  { code: "unborn-head", clones: ["bare"], cause: sh("git symbolic-ref HEAD refs/heads/master") },
  ...[`${GRAPH}.lock`, "objects/maintenance.lock", "refs/heads/main.lock"].map((name) => ({
    code: "leftover-lock",
    what: name,
    cause: sh(`${AGE} ${name}`),
  })),
  {
    code: "leftover-lock",
    what: "that of a maintenance that may be running",
    cause: sh(": >objects/maintenance.lock"),
    byHand: sh("gitchunk doctor --repair --remove-locks"),
  },
  {
    code: "leftover-temporary",
    what: "a live writer's",
    cause: sh(": >objects/pack/tmp_pack_1"),
    byHand: sh("rm objects/pack/tmp_pack_1"),
  },
  {
    code: "leftover-temporary",
    what: "control characters",
    cause: sh(`${AGE} 'objects/pack/tmp_\x1b%s\\\n.'`),
  },
  {
    code: "leftover-temporary",
    what: "a whole pack",
    cause: sh(`cd objects/pack; mv *.pack tmp_pack_1; rm pack-*; ${AGE} tmp_pack_1`),
  },
  {
    code: "leftover-temporary",
    what: "a killed repack's, with the only copies",
    cause: sh(`cd objects/pack; for f in pack-*; do mv $f .tmp-1-$f; ${AGE} .tmp-1-$f; done`),
  },
  pathIndexCase("checksum", (view, { NAME }) => view.setUint8(NAME.offset, 0), {
    clones: ["full", "shallow", "blobless"],
  }),
  pathIndexCase("path-record", (view, { PATH }) => view.setUint16(PATH.offset + 20, 0o777)),
  pathIndexCase("path-mismatch", (view, { CMIT }) => view.setBigUint64(CMIT.offset + 24, 1n)),
  { code: "leftover-lock", what: "the path index's", cause: sh(`${AGE} ${PATH_INDEX}.lock`) },
  { code: "unused-file", cause: sh(`: >${MIDX}-${MISSING}.bitmap`) },
  {
    code: "interrupted-expire",
    cause: sh(
      "git multi-pack-index write; for f in objects/pack/*.idx; do mv $f $f.expiring; done",
    ),
  },
  {
    code: "interrupted-expire",
    what: "no pack",
    cause: sh("cd objects/pack; touch x.idx.expiring x.rev"),
    afterwards: sh("test ! -e objects/pack/x.rev"),
  },
  { code: "pack-without-index", clones: ["full", "blobless"], cause: sh("rm objects/pack/*.idx") },
  { code: "stray-index", cause: sh("cp objects/pack/*.idx objects/pack/x.idx") },
  { code: "stray-index", what: "an empty file", cause: sh(": >objects/pack/x.idx") },
];
