import assert from "node:assert/strict";
import { win32 } from "node:path";
import { windowsPaths } from "../../lib/io/windows_paths.ts";
import { writeCommitGraph } from "../../mod.ts";
import { SCENARIOS } from "./scenarios.ts";
import { openSample, recorded } from "./support.ts";
import { windowsRules } from "./windows_rules.ts";

const WITH_FILTERS = { from: "reachable", changedPaths: true };

for (const hardLinks of [true, false]) {
  for (const [name, scenario] of Object.entries(SCENARIOS)) {
    if (!hardLinks && !/split form|base of a chain/.test(name)) continue;
    Deno.test(`under Windows's rules${hardLinks ? "" : " without hard links"}, ${name}`, async () => {
      using _rules = windowsRules({ hardLinks });
      await scenario();
    });
  }
}

Deno.test("a write waits for a virus scanner to let go of the old file and of the new", async () => {
  using rules = windowsRules();
  using it = await openSample({ config: ["commitGraph.changedPathsVersion=2"] });
  rules.scan(it.graphPath, 2);
  await writeCommitGraph(it.repo, {
    ...WITH_FILTERS,
    onProgress: () => rules.scan(`${it.graphPath}.lock`, 3),
  });
  const expected = recorded("graphs.expected/filters-v2/commit-graph");
  assert.deepEqual(Deno.readFileSync(it.graphPath), expected);
});

Deno.test("a file that another program keeps open stays as it was, and is named", async () => {
  using _rules = windowsRules();
  using it = await openSample();
  using _other = Deno.openSync(it.graphPath);
  await assert.rejects(writeCommitGraph(it.repo, WITH_FILTERS), {
    code: "io",
    message: `Cannot write "${it.graphPath}": Access is denied. Another program may have it open.`,
  });
  assert.deepEqual(Deno.readFileSync(it.graphPath), recorded("sample.expected/commit-graph"));
  assert.equal(Deno.statSync(it.graphPath).mode & 0o777, 0o444);
  assert.deepEqual(it.names("objects/info"), ["commit-graph"]);
});

Deno.test("Windows paths resolve to one spelling", () => {
  const { resolve } = windowsPaths(win32, () => "c:\\here");
  const cases = [
    [["a/b"], "C:\\here\\a\\b"],
    [["d:/x/y", "..\\z"], "D:\\x\\z"],
    [["d:\\x", "/y"], "D:\\y"],
    [["d:\\x", "D:y"], "D:\\x\\y"],
    [["e:y"], "E:\\y"],
    [["\\\\?\\d:\\x"], "D:\\x"],
    [["//?/D:/x"], "D:\\x"],
    [["\\\\?\\UNC\\server\\share\\x"], "\\\\server\\share\\x"],
    [["//server/share/x", "y"], "\\\\server\\share\\x\\y"],
  ];
  for (const [parts, expected] of cases) assert.equal(resolve(...parts), expected);
});
