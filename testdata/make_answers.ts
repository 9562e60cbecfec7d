// Makes sample.answers.json: what Git prints for some queries on sample.git.
// Run with Git 2.55 on PATH: deno run --allow-all testdata/make_answers.ts
import { join } from "node:path";
import { git } from "../tests/support/git.ts";
import { ROOT } from "../tests/support/scratch.ts";

const QUERIES = [
  "rev-list --all --count",
  "rev-list --all --objects --count",
  "rev-list dev..main",
  "rev-list main -- docs/guide",
  "rev-list main -- docs/guide/café.md",
  "merge-base --all main dev",
  "last-modified -r main -- docs/index.md",
];

const sample = join(ROOT, "testdata/sample.git");
const answers = Object.fromEntries(QUERIES.map((query) => [query, git(sample, query.split(" "))]));
Deno.writeTextFileSync(
  join(ROOT, "testdata/sample.answers.json"),
  `${JSON.stringify(answers, null, 2)}\n`,
);
