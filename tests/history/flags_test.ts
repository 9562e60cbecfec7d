// Gives Git and the command line the same everyday flags. random_test.ts covers their combinations.
import assert from "node:assert/strict";
import { parseCommitDate } from "../../lib/cli/expiry_date.ts";
import { gitchunk } from "../support/cli.ts";
import { git, gitAtLeast } from "../support/git.ts";
import { scratchDir } from "../support/scratch.ts";
import { assertLikeGit, buildRepository } from "./support.ts";

const START = 1_600_000_000;

function skewedRepository(scratch) {
  return buildRepository(scratch.at("r"), [
    ["root", [], START + 50, { a: "1" }],
    ["slow", ["root"], START, { b: "1" }],
    ["left", ["slow"], START + 60, { a: "2" }],
    ["right", ["slow"], START + 70, { c: "1" }],
    ["main", ["left", "right"], START + 80, { a: "3" }],
    ["alone", [], START + 90],
  ]);
}

Deno.test("rev-list and merge-base read their flags as Git does", () => {
  using scratch = scratchDir();
  const path = skewedRepository(scratch);
  for (
    const line of [
      "rev-list --reverse --skip 1 -2 --parents --left-right main...alone",
      "rev-list --reverse --reverse --skip=-1 --no-merges main",
      "rev-list --merges --no-merges main",
      "rev-list --merges --parents --objects main",
      "rev-list --parents main -- a",
      `rev-list --since=${START + 70} --after=${START + 50} --before ${START + 70} main`,
      `rev-list --count --until=2020-09-13T12:27:40Z main`,
      "merge-base --octopus main left right",
      "merge-base --octopus --all main",
      "merge-base --octopus main left alone",
      "merge-base --independent right root alone left right",
      "merge-base --independent --octopus left right",
    ]
  ) assertLikeGit(path, line.split(" "));

  const { code, stderr } = gitchunk(path, ["rev-list", "--since=whenever", "main"]);
  assert.equal(code, 129);
  assert.match(stderr, /--since is "whenever"/);
});

function assertDatesLikeGit(texts) {
  using scratch = scratchDir();
  const path = skewedRepository(scratch);
  for (const now of [1_700_000_000, 1_700_030_000]) {
    const env = { GIT_TEST_DATE_NOW: `${now}` };
    const expected = git(path, ["rev-parse", ...texts.map((text) => `--since=${text}`)], { env });
    const dates = texts.map((text) => parseCommitDate(text, new Date(1000 * now + 500)));
    assert.deepEqual(dates.map((date) => `--max-age=${date / 1000}`), expected.split("\n"));
  }
}

Deno.test("the dates of --since mean what they do in Git", () => {
  assertDatesLikeGit([
    ...[
      "2020-03-05",
      "2020/03/05",
      "2020-03-05 10:20",
      "2020-03-05T10:20:30.5+02:00",
      "5 March 2020",
    ],
    ...["Mar 5, 2020", "Thu Mar 5 10:20:30 2020 -0700", "Thu, 5 Mar 2020 10:20:30 +0100"],
    ...["1600000000", "@1600000000", "@1600000000 +0100", "now", "never", "yesterday", "midnight"],
    ...["noon", "2 weeks ago", "3.months.ago", "1 year 2 days ago", "last week"],
  ]);
});

Deno.test({
  name: "--since=today starts at midnight",
  ignore: !gitAtLeast(55),
  fn: () => assertDatesLikeGit(["today"]),
});
