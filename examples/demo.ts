// Writes and verifies both indexes of the sample repository in a temporary folder, and compares them
// with the files that Git 2.55 wrote for it. No git program is involved.
import { cpSync } from "node:fs";
import {
  openRepository,
  verifyCommitGraph,
  verifyMultiPackIndex,
  writeCommitGraph,
  writeMultiPackIndex,
} from "@gitchunk/gitchunk";

const testdata = new URL("../testdata/", import.meta.url);
const folder = await Deno.makeTempDir({ prefix: "gitchunk-demo-" });
try {
  cpSync(new URL("sample.git", testdata), folder, { recursive: true });
  using repository = await openRepository(folder);

  await writeCommitGraph(repository, { from: "reachable" });
  await report("info", "commit-graph", await verifyCommitGraph(repository));

  await writeMultiPackIndex(repository);
  await report("pack", "multi-pack-index", await verifyMultiPackIndex(repository));
} finally {
  await Deno.remove(folder, { recursive: true });
}

async function report(subfolder: string, name: string, findings: unknown[]): Promise<void> {
  const ours = await Deno.readFile(`${folder}/objects/${subfolder}/${name}`);
  const gits = await Deno.readFile(new URL(`sample.expected/${name}`, testdata));
  const isSame = ours.length === gits.length && ours.every((byte, at) => byte === gits[at]);
  console.log(
    `${name}: wrote ${ours.length} bytes, ${isSame ? "identical to" : "DIFFERENT from"} ` +
      `Git 2.55's; verify found ${findings.length} faults`,
  );
  if (!isSame || findings.length > 0) Deno.exitCode = 1;
}
