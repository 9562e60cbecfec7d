import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readMailmap } from "../../lib/history/query/mailmap.ts";
import { runQuery } from "../../lib/history/query/query.ts";
import { git, gitLines } from "../support/git.ts";
import { scratchDir } from "../support/scratch.ts";
import { buildRepository, open, savedForms } from "./support.ts";

const RULES = [
  "# Comment <a@x>",
  "Only Name <A@x>",
  "<only@mail> <b@x>\r",
  " \tBoth  Parts\t<both@mail>   <c@x> # comment",
  "By Name <by@name> oLD <c@x>",
  "<merged@mail> <a@x>",
  "Nobody <> <d@x>",
  "Empty <empty@mail> <>",
  "Accent <accent@mail> Ö <e@x>",
  "<mail@only> Other <c@x>",
  "not a rule <",
].join("\n");
const PEOPLE = ["Old", "Other", "Ö", "ö"].flatMap((name) =>
  ["a@X", "b@x", "C@x", "d@x", "e@x", ""].map((email) => ({ name, email }))
);

const spell = ({ name, email }) => `${name} <${email}>`;

/** Compares every person with `git check-mailmap`, and gives the warnings. */
async function compare(path, oracle = path) {
  using repo = await open(path);
  const mailmap = await runQuery(repo, undefined, {}, readMailmap);
  const expected = gitLines(oracle, ["check-mailmap", ...PEOPLE.map(spell)]);
  assert.deepEqual(PEOPLE.map((person) => spell(mailmap.apply(person))), expected);
  return repo.warnings;
}

Deno.test("a mailmap comes from the work tree, then mailmap.blob, then mailmap.file", async () => {
  using scratch = scratchDir();
  const files = { "maps/blob": "Blob <a@x>\nBlob <b@x>\n", ".mailmap": "Committed <e@x>\n" };
  const path = buildRepository(scratch.at("r"), [["main", [], 1000, files]], { bare: false });
  Deno.writeTextFileSync(scratch.at("r/.mailmap"), RULES);
  assert.deepEqual(await compare(path), []);
  git(path, ["config", "mailmap.blob", "main:maps/blob"]);
  assert.deepEqual(await compare(path), []);
  Deno.mkdirSync(scratch.at("r/sub"));
  Deno.writeTextFileSync(scratch.at("r/extra"), "File <b@x>");
  git(path, ["config", "mailmap.file", "extra"]);
  assert.deepEqual(await compare(scratch.at("r/sub")), []);
  for (const absent of ["main:absent", "absent:.mailmap", "main:maps/blob/below"]) {
    git(path, ["config", "mailmap.blob", absent]);
    assert.deepEqual(await compare(path), []);
  }
  git(path, ["config", "mailmap.blob", "main:maps"]);
  assert.match((await compare(path))[0], /mailmap "main:maps".*expected a blob/);
});

Deno.test("a .mailmap that is a symbolic link is not followed", async () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.at("r"), [["main"]], { bare: false });
  Deno.writeTextFileSync(scratch.at("outside"), RULES);
  Deno.symlinkSync(scratch.at("outside"), scratch.at("r/.mailmap"));
  assert.match((await compare(path))[0], /symbolic link/);
});

Deno.test("a bare repository uses HEAD:.mailmap, and warns if the blob is absent", async () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.at("r"), [["main", [], 1000, { ".mailmap": RULES }]]);
  assert.deepEqual(await compare(path), []);
  git(path, ["config", "uploadpack.allowFilter", "true"]);
  git(scratch.path, ["clone", "-q", "--bare", "--filter=blob:none", `file://${path}`, "blobless"]);
  const unmapped = buildRepository(scratch.at("unmapped"), [["main"]]);
  const [warning] = await compare(scratch.at("blobless"), unmapped);
  assert.match(warning, /mailmap "HEAD:.mailmap".*missing/);
});

Deno.test("a .mailmap that is committed but not checked out gives a warning", async () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.at("r"), [["main", [], 1000, { ".mailmap": RULES }]]);
  git(path, ["config", "uploadpack.allowFilter", "true"]);
  for (const [name, ...flags] of [["blobless", "--filter=blob:none"], ["whole"]]) {
    git(scratch.path, ["clone", "-q", "--no-checkout", ...flags, `file://${path}`, name]);
    for (const start of [name, `${name}/.git`]) {
      assert.match((await compare(scratch.at(start))).join(), /\.mailmap".*not checked out$/);
    }
  }
  git(scratch.at("whole"), ["config", "mailmap.blob", "HEAD:.mailmap"]);
  assert.deepEqual(await compare(scratch.at("whole")), []);
  for (const rows of [[], [["main"]]]) {
    const without = buildRepository(scratch.at(`without-${rows.length}`), rows, { bare: false });
    assert.deepEqual(await compare(without), []);
  }
});

Deno.test("a mailmap is read however it was saved, or a warning names the line", async () => {
  using scratch = scratchDir();
  const [path, oracle] = ["r", "oracle"].map((name) =>
    buildRepository(scratch.at(name), [["main"]], { bare: false })
  );
  const text = "Plain <b@x>\n# Né <c@x>\nJosé <a@x>\n";
  Deno.writeTextFileSync(`${oracle}/.mailmap`, text);
  for (const bytes of savedForms(text)) {
    Deno.writeFileSync(`${path}/.mailmap`, bytes);
    assert.deepEqual(await compare(path, oracle), []);
  }
  Deno.writeFileSync(`${path}/.mailmap`, Buffer.from(text, "latin1"));
  assert.match((await compare(path)).join(), /line 3 of the mailmap .* is not UTF-8/);
});
