import assert from "node:assert/strict";
import { Output } from "../../lib/cli/output.ts";
import { listCommits, readCommit } from "../../lib/history/mod.ts";
import { gitchunk } from "../support/cli.ts";
import { git } from "../support/git.ts";
import { writeRawCommit } from "../support/history.ts";
import { scratchDir } from "../support/scratch.ts";
import { assertLikeGit, buildRepository, idOf, open } from "./support.ts";

const HOSTILE = "Eve \x1b[31m\u009b\u202e";

/** What `git log` says of a commit. Capital letters apply the mailmap. */
function gitDetails(path, id, [n, e] = "ne") {
  const fields = `H T P a${n} a${e} at ad c${n} c${e} ct cd s B`.split(" ");
  const format = `--format=${fields.map((field) => `%${field}`).join("%x00")}`;
  const values = git(path, ["log", "-1", "--date=format:%z", format, id]).split("\0");
  const next = () => values.shift();
  return {
    id: next(),
    tree: next(),
    parents: next().split(" ").filter(Boolean),
    author: { name: next(), email: next() },
    authorDate: new Date(1000 * next()),
    authorZone: next(),
    committer: { name: next(), email: next() },
    commitDate: new Date(1000 * next()),
    commitZone: next(),
    subject: next(),
    message: next(),
    shallow: false,
  };
}

/** Writes a commit on top of `main`. Each character of the texts stands for one byte. */
function rawCommit(path, name, headers, message) {
  const text = `tree ${idOf(path, "main^{tree}")}\nparent ${idOf(path, "main")}\n` +
    `author ${name} <a@x> 1700000000 -0330\ncommitter C <c@x> 1700000100 +1245\n${headers}${message}`;
  return writeRawCommit(path, Uint8Array.from(text, (character) => character.charCodeAt(0)));
}

Deno.test("readCommit gives what git log does, in any encoding and shape", async () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.at("r"), [["main"]]);
  using repo = await open(path);
  for (
    const [name, headers, message] of [
      ["A", "", "\n\n \n  Two  \r\nlines\t\n \nBody\n\n"],
      [" Wide\xe3\x80\x80 ", "", "\nNo line feed"],
      ["A", "", "\n"],
      [
        "A",
        "gpgsig one\n \n author X <x@x> 1 +0000\n",
        "\nauthor Y <y@y> 2 +0000\nencoding big5\n",
      ],
      ["J\xf6rg", "encoding ISO-8859-1\n", "\nCaf\xe9 \x80\x93\n"],
      ["J\xf6rg", "encoding windows-1252\n", "\n\x80 5\n"],
      ["\xa4\xa2", "encoding eucJP\n", "\n\xc6\xfc\xcb\xdc\n"],
      ["A", "encoding Shift_JIS\n", "\n\x93\xfa\x96\x7b\n"],
      ["A", "encoding ISO-2022-JP\n", "\n\x1b$BF|K\\\x1b(B\n"],
      ["J\xc3\xb6rg", "encoding unheard-of\n", "\nCaf\xc3\xa9\n"],
      ["A", "", "\nNot \xff UTF-8\n"],
    ]
  ) {
    const id = rawCommit(path, name, headers, message);
    assert.deepEqual(await readCommit(repo, id), gitDetails(path, id));
  }
  assertLikeGit(path, ["cat-file", "commit", rawCommit(path, "J\xf6rg", "", "\n\x1b\xff")]);
  await assert.rejects(readCommit(repo, "main^{tree}"), { code: "wrong-object-type" });
});

Deno.test("listed commits carry their details, with the mailmap on request", async () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.at("r"), [
    ["root", [], 1000, {
      ".mailmap": "Anna <anna@x> <ANN@example.invalid>\nT <test@example.invalid>",
    }],
    ["side", ["root"], 2000],
    ["main", ["root", "side"], 3000],
  ]);
  using repo = await open(path);
  for (const [mailmap, letters] of [[false, "ne"], [true, "NE"]]) {
    const expected = ["main", "side", "root"].map((name) => gitDetails(path, name, letters));
    const listed = await Array.fromAsync(listCommits(repo, ["main"], { details: true, mailmap }));
    assert.deepEqual(listed, expected.map((commit) => ({ ...commit, side: "right" })));
    assert.deepEqual(await readCommit(repo, "main", { mailmap }), expected[0]);
    const flag = mailmap ? "--mailmap" : "--details";
    const { commits } = JSON.parse(gitchunk(path, ["rev-list", "--json", flag, "main"]).stdout);
    assert.deepEqual(commits, JSON.parse(JSON.stringify(listed)));
  }
  assert.equal(gitchunk(path, ["rev-list", "--details", "main"]).code, 129);
  for (const args of [["rev-list"], ["rev-list", "--count", "--json"], ["last-modified"]]) {
    const { code, stdout } = gitchunk(path, [...args, "--mailmap", "main"]);
    assert.deepEqual([code, stdout], [0, gitchunk(path, [...args, "main"]).stdout]);
  }

  git(scratch.path, ["clone", "-q", "--bare", "--depth=1", `file://${path}`, "cut"]);
  using cut = await open(scratch.at("cut"));
  const expected = { ...gitDetails(scratch.at("cut"), "main"), shallow: true };
  assert.deepEqual(await readCommit(cut), expected);
});

Deno.test("a hostile name stays text in JSON and on a terminal", () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.at("r"), [["main"]]);
  const env = { GIT_AUTHOR_NAME: `${HOSTILE}x` };
  const id = git(path, ["commit-tree", "-m", HOSTILE, "main^{tree}"], { env });
  const { stdout } = gitchunk(path, ["cat-file", "--json", "commit", id]);
  assert.match(stdout, /^[ -~\n]+$/);
  assert.deepEqual(JSON.parse(stdout), JSON.parse(JSON.stringify(gitDetails(path, id))));

  let shown = "";
  function writeSync(bytes) {
    shown += new TextDecoder().decode(bytes);
    return bytes.length;
  }
  new Output({ writeSync, isTerminal: () => true }, "terminal").foreignLine(`a\tb\n${HOSTILE}\r`);
  assert.equal(shown, "a\tb\nEve \\x1b[31m\\x9b\\u202e\\r\n");
});

Deno.test("a commit date that no Date can hold is 1970 in a list too", async () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.at("r"), [["main", [], 99_999_999_999_999]]);
  using repo = await open(path);
  const [listed] = await Array.fromAsync(listCommits(repo, ["main"]));
  assert.deepEqual(listed.commitDate, new Date(0));
  assert.deepEqual((await readCommit(repo, "main")).commitDate, new Date(0));
});
