import assert from "node:assert/strict";
import fc from "npm:fast-check@4";
import { Config } from "../../lib/repository/config/config.ts";
import { parseConfig } from "../../lib/repository/config/syntax.ts";
import { openRepository } from "../../lib/open_repository.ts";
import { openLocalRepository } from "../../lib/repository/open.ts";
import { git, gitAtLeast, initRepository, tryGit } from "../support/git.ts";
import { scratchDir } from "../support/scratch.ts";

const parse = (text) => parseConfig(new TextEncoder().encode(text), "config");

function agreesWithGit(text) {
  using scratch = scratchDir();
  Deno.writeTextFileSync(scratch.at("config"), text);
  const { code, stdout } = tryGit(scratch.path, ["config", "--file=config", "--list", "-z"]);
  if (code !== 0) return assert.throws(() => parse(text), { code: "config-syntax" }, text);
  const listed = parse(text).map(({ key, value }) =>
    value === null ? `${key}\0` : `${key}\n${value}\0`
  );
  assert.equal(listed.join(""), stdout, text);
}

Deno.test("parseConfig reads and refuses what Git does", () => {
  [
    "\ufeff[Core]\r\n\tBare = yes \r\n",
    '[a "X\\y\\""] k=v\n[a.X]\nk\n[b]k=',
    '[a]\nk = one  "two # ; "three ; comment\nl = "" x\nm = \\n\\t\\b\\\\\\"',
    "[a]\nk = one\\\n  two\\\r\n three\n# comment \\\nl = end\\",
    "[a]\nk = é # é\nurl = a=b[c]",
    "k = no section",
    ...["k_y = 1", "k # comment", "k = C:\\dir", 'k = "open', "1k = 1", "k\u00a0= 1"].map((line) =>
      `[a]\n${line}\n`
    ),
    ...["[]", "[a", "[a b]", '[a "b" ]', '[a "b\n"]', "[a_b]", "[ a]"],
  ].forEach(agreesWithGit);
});

Deno.test({
  name: "parseConfig agrees with Git on random text",
  ignore: !gitAtLeast(45), // Earlier versions turn a tab within a value into a space.
  fn() {
    const piece = fc.constantFrom(
      ...'\n\n\n \t\r="\\#;kKn-'.split(""),
      "\nk=",
      '\n[b "',
      '"]',
      "\r\n",
    );
    const text = fc.array(piece, { maxLength: 12 }).map((pieces) => `[a]\nk=${pieces.join("")}`);
    fc.assert(fc.property(text, agreesWithGit), { seed: 1, numRuns: 150 });
  },
});

Deno.test("a config error names the line and the cause", () => {
  assert.throws(() => parse("[a]\n\nk = C:\\dir"), /"config": line 3 has "d", expected n, t, b/);
  assert.throws(() => parse("[a]\nk\u00a0= 1"), /line 2 has U\+00A0/);
  assert.throws(() => parse("[a]\rk = 1\rl = 2\r"), /lines end in CR alone/);
  for (const bytes of [[0xff, 0xfe, 0x5b, 0], [0xfe, 0xff, 0, 0x5b], [0x5b, 0, 0x61, 0]]) {
    assert.throws(() => parseConfig(Uint8Array.from(bytes), "config"), /UTF-16.*save it as UTF-8/);
  }
});

Deno.test("Config reads Booleans and integers as Git does", () => {
  const values = [
    "",
    "Yes",
    "OFF",
    "2",
    "0",
    "-1",
    "maybe",
    "010",
    "0x1F",
    "08",
    "1K",
    "3m",
    "1kb",
    "+4",
  ];
  for (const setting of ["a.b", ...values.map((value) => `a.b=${value}`)]) {
    const config = new Config(parse(`[a]\n${setting.slice(2)}`));
    for (const [type, read] of [["bool", "getBoolean"], ["int", "getInteger"]]) {
      const { code, stdout } = tryGit(".", ["-c", setting, "config", `--type=${type}`, "a.b"]);
      if (code === 0) assert.equal(`${config[read]("A.B")}\n`, stdout, setting);
      else assert.throws(() => config[read]("a.b"), { code: "config-value" }, setting);
    }
  }
  const config = new Config(parse("[a]\nbig = 3g\ntwice = bad\ntwice = 1"));
  assert.throws(() => config.getInteger("a.big"), /a\.big from "config", line 2: it is "3g"/);
  assert.equal(config.getSize("a.big"), 3 * 2 ** 30);
  assert.equal(config.getInteger("a.twice"), 1);
  assert.throws(() => config.getInteger("a.twice", { checkOverridden: true }), /"bad"/);
  assert.equal(config.getInteger("a.unset"), undefined);
});

Deno.test("includes take effect in place, under Git's conditions", () => {
  using scratch = scratchDir();
  const path = initRepository(scratch.at("Work/proj"), { bare: false });
  git(path, ["symbolic-ref", "HEAD", "refs/heads/topic/one"]);
  const conditions = [
    ...[
      "proj/",
      "proj/.git",
      "proj",
      "work/",
      "W?rk/*/.git",
      "[V-X]ork/",
      "[!w-z]ork/",
      "./",
      "Work/**/.git",
    ]
      .flatMap((pattern) => [`gitdir:${pattern}`, `gitdir/i:${pattern}`]),
    ...[
      `gitdir:${scratch.path}/`,
      `gitdir:${scratch.path}/*`,
      "gitdir:[[:upper:]]ork/",
      "unknown:x",
    ],
    ...["topic/", "topic/*", "topic", "*", "**/one"].map((pattern) => `onbranch:${pattern}`),
    ...["https://example.invalid/**", "https://*"].map((url) => `hasconfig:remote.*.url:${url}`),
  ];
  let text = "[t]\nv = first\n[include]\npath = missing\npath = ../../0\n";
  conditions.forEach((condition, index) => {
    Deno.writeTextFileSync(scratch.at(`Work/${index}`), `[t]\nv = ${index}`);
    text += `[includeIf "${condition}"]\npath = ../../${index}\n`;
  });
  text += '[t]\nv = last\n[remote "o"]\nurl = https://example.invalid/a/b\n';
  Deno.writeTextFileSync(`${path}/.git/config`, text, { append: true });
  using repo = openLocalRepository(path, { config: ["T.v=a=b"] });
  assert.equal(
    repo.config.getAll("t.v").join("\n"),
    git(path, ["-c", "T.v=a=b", "config", "--get-all", "t.v"]),
  );
});

Deno.test("a file that includes itself is refused", () => {
  using scratch = scratchDir();
  const path = initRepository(scratch.at("r"));
  Deno.writeTextFileSync(`${path}/config`, "[include]\npath = config\n", { append: true });
  assert.throws(() => openLocalRepository(path), { code: "config-include" });
});

Deno.test("the format version and extensions are accepted and refused as by Git", () => {
  using scratch = scratchDir();
  const path = initRepository(scratch.at("r"));
  const extensions = ["noop", "noop-v1", "unknown", "objectFormat = sha256", "objectFormat = SHA1"];
  for (const version of [0, 1, 2]) {
    for (const extension of extensions) {
      const text = `[core]\nrepositoryFormatVersion = ${version}\n[extensions]\n${extension}\n`;
      Deno.writeTextFileSync(`${path}/config`, text);
      const { code, stdout } = tryGit(path, ["rev-parse", "--show-object-format"]);
      if (code === 0) assert.equal(`${openLocalRepository(path).hash}\n`, stdout, text);
      else assert.throws(() => openLocalRepository(path), { name: "GitchunkError" }, text);
    }
  }
});

Deno.test("core.sharedRepository is read in each spelling", () => {
  using scratch = scratchDir();
  const path = initRepository(scratch.at("r"));
  const sharing = (value) =>
    openLocalRepository(path, { config: [`core.sharedRepository${value}`] }).sharing;
  for (const value of ["=umask", "=false", "=0", "="]) assert.equal(sharing(value), undefined);
  for (const value of ["", "=group", "=true", "=1"]) {
    assert.deepEqual(sharing(value), { bits: 0o660, exact: false });
  }
  for (const value of ["=all", "=world", "=2"]) {
    assert.deepEqual(sharing(value), { bits: 0o664, exact: false });
  }
  assert.deepEqual(sharing("=0750"), { bits: 0o640, exact: true });
  for (const value of ["=0440", "=everyone"]) {
    assert.throws(() => sharing(value), { code: "config-value" });
  }
});

Deno.test("printing a repository shows none of its config, which can hold tokens", async () => {
  using scratch = scratchDir();
  const path = initRepository(scratch.at("r"));
  using repo = await openRepository(path, { config: ["http.extraHeader=hunter2"] });
  for (const text of [Deno.inspect(repo, { depth: 9 }), JSON.stringify(repo)]) {
    assert.ok(text.includes(path) && !text.includes("hunter2"), text);
  }
});
