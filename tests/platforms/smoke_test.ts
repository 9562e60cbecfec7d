// Runs on Linux, Windows and macOS, with paths spelled in each way that the system allows.
import assert from "node:assert/strict";
import { join, sep } from "node:path";
import { cliArguments } from "../support/cli.ts";
import { copyFixture, scratchDir } from "../support/scratch.ts";
import { SCENARIOS } from "./scenarios.ts";
import { ANSWERS, recorded } from "./support.ts";

const IS_WINDOWS = Deno.build.os === "windows";
const COUNT = "rev-list --all --count";
const IN_GUIDE = "rev-list main -- docs/guide";

for (const [name, scenario] of Object.entries(SCENARIOS)) Deno.test(name, scenario);

function withSlashes(path) {
  return path.replaceAll(sep, "/");
}

function spellingsOf(path) {
  const lowerDrive = path[0].toLowerCase() + path.slice(1);
  const others = [withSlashes(lowerDrive), path.toUpperCase(), `\\\\?\\${path}`, path.slice(2)];
  return [path + sep, ...IS_WINDOWS ? others : []];
}

/** The sample with a work tree, and a way to run the command line there. */
function sampleSite() {
  const scratch = scratchDir();
  const top = scratch.at("work tree");
  const gitDir = copyFixture("sample.git", join(top, ".git"));
  Deno.writeTextFileSync(join(gitDir, "config"), "[core]\n\trepositoryformatversion = 0\n");
  Deno.mkdirSync(join(top, "docs/guide"), { recursive: true });

  function attempt(args, { cwd = scratch.path, env = {} } = {}) {
    const permissions = ["--allow-read", `--allow-write=${scratch.path}`, "--allow-env=GIT_*"];
    const { code, stdout, stderr } = new Deno.Command(Deno.execPath(), {
      args: [...cliArguments(scratch.path, permissions), ...args],
      env: {
        GIT_CONFIG_NOSYSTEM: "1",
        GIT_CONFIG_GLOBAL: IS_WINDOWS ? "NUL" : "/dev/null",
        ...env,
      },
      cwd,
    }).outputSync();
    const text = (bytes) => new TextDecoder().decode(bytes).trimEnd();
    return { code, stdout: text(stdout), stderr: text(stderr) };
  }
  function run(args, options) {
    const { code, stdout, stderr } = attempt(args, options);
    assert.deepEqual([code, stderr], [0, ""], `${args.join(" ")}: ${stderr}`);
    return stdout;
  }
  function put(path, text) {
    Deno.mkdirSync(join(scratch.at(path), ".."), { recursive: true });
    Deno.writeTextFileSync(scratch.at(path), text);
  }
  /** Makes a repository that has the sample's `main`, but no objects. */
  function borrower() {
    put("borrower/HEAD", "ref: refs/heads/main\n");
    put("borrower/refs/heads/main", Deno.readTextFileSync(join(gitDir, "refs/heads/main")));
    put("borrower/objects/info/alternates", "");
    return scratch.at("borrower");
  }
  return { ...scratch, top, gitDir, attempt, run, put, borrower };
}

Deno.test("the commands write Git's bytes and give Git's answers", () => {
  using it = sampleSite();
  const run = (line) => it.run(line.split(" "), { cwd: it.top });
  for (const line of ["commit-graph write --reachable", "multi-pack-index write"]) run(line);
  const graph = Deno.readFileSync(join(it.gitDir, "objects/info/commit-graph"));
  assert.deepEqual(graph, recorded("sample.expected/commit-graph"));
  for (const [query, answer] of Object.entries(ANSWERS)) assert.equal(run(query), answer, query);
  assert.match(run("ahead-behind main main"), /\b0\s+0\b/);
  for (const line of ["commit-graph verify", "multi-pack-index verify", "doctor"]) run(line);
  assert.match(run(`inspect ${join(".git", "objects", "pack", "multi-pack-index")}`), /PNAM/);
});

Deno.test("arguments name a folder or file in any spelling", () => {
  using it = sampleSite();
  for (const top of spellingsOf(it.top)) {
    const below = (...names) =>
      [top, ...names].join(sep).replace(sep + sep + names[0], sep + names[0]);
    assert.equal(it.run(["--git-dir", below(".git"), ...COUNT.split(" ")]), ANSWERS[COUNT]);
    assert.equal(
      it.run(["-C", top, "rev-list", "main", "--", below("docs", "guide")]),
      ANSWERS[IN_GUIDE],
    );
    const objectDir = below(".git", "objects");
    it.run(["-C", it.top, "commit-graph", "write", "--reachable", "--object-dir", objectDir]);
    assert.match(it.run(["inspect", below(".git", "objects", "info", "commit-graph")]), /CDAT/);
  }
  const cwd = join(it.top, "docs");
  assert.equal(
    it.run(["rev-list", "main", join("..", "docs", "guide")], { cwd }),
    ANSWERS[IN_GUIDE],
  );
});

Deno.test("a name that Windows allows no file to have is just an unknown revision", () => {
  using it = sampleSite();
  for (const name of ["nul", "a|b", "q:x"]) {
    const { code, stderr } = it.attempt(["rev-list", name], { cwd: it.top });
    assert.equal(code, 128);
    assert.doesNotMatch(stderr, /Cannot read|access/);
    assert.ok(stderr.includes(`"${name}"`), stderr);
  }
});

Deno.test(".git files, commondir and alternates name a folder in any spelling", () => {
  using it = sampleSite();
  const query = IN_GUIDE.split(" ");
  it.put("work tree/.git/worktrees/linked/HEAD", "ref: refs/heads/main\n");
  for (const gitDir of [withSlashes(it.gitDir), ...spellingsOf(it.gitDir)]) {
    it.put("linked/.git", `gitdir: ${gitDir}${sep}worktrees${sep}linked\r\n`);
    it.put("work tree/.git/worktrees/linked/commondir", `${gitDir}\n`);
    assert.equal(it.run(query, { cwd: it.at("linked") }), ANSWERS[IN_GUIDE]);
    const cwd = it.borrower();
    it.put("borrower/objects/info/alternates", `${gitDir}${sep}objects\n`);
    assert.equal(it.run(query, { cwd }), ANSWERS[IN_GUIDE]);
  }
});

Deno.test("lists of paths in the environment are split at the system's separator", () => {
  using it = sampleSite();
  const list = (path) => [it.at("empty"), ...spellingsOf(path)].join(IS_WINDOWS ? ";" : ":");
  Deno.mkdirSync(it.at("empty"));
  const env = { GIT_ALTERNATE_OBJECT_DIRECTORIES: list(join(it.gitDir, "objects")) };
  assert.equal(it.run(IN_GUIDE.split(" "), { cwd: it.borrower(), env }), ANSWERS[IN_GUIDE]);
  const fenced = { cwd: join(it.top, "docs"), env: { GIT_CEILING_DIRECTORIES: list(it.top) } };
  assert.match(it.attempt(COUNT.split(" "), fenced).stderr, /Cannot find a Git repository/);
});

Deno.test("includeIf matches the Git directory as Git spells it", () => {
  using it = sampleSite();
  it.put("included", "[core]\n\tcommitGraph = false\n");
  const folder = withSlashes(it.top);
  for (const condition of [`gitdir:${folder}/`, `gitdir/i:${folder.toLowerCase()}/`]) {
    const config = `[includeIf "${condition}"]\n\tpath = ${withSlashes(it.at("included"))}\n`;
    it.put("work tree/.git/config", config);
    const { stderr } = it.attempt(["-C", spellingsOf(it.top).at(-1), "commit-graph", "write"]);
    assert.match(stderr, /core\.commitGraph/i);
  }
});
