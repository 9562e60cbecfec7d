// Gives each pack a sidecar, and prints the summaries of some commits. In a repository:
//
//     deno run --allow-read=. --allow-write=.git/objects <path to>/main.ts [<revision>...]
import { listPacks, openRepository, resolveRevision } from "../../mod.ts";
import { openMetapack, writeMetapack } from "./metapack.ts";

using repo = await openRepository(".");
for (const pack of await listPacks(repo)) {
  console.log(`Wrote ${await writeMetapack(pack)}`);
  using metapack = await openMetapack(pack);
  for (const revision of Deno.args) {
    const summary = await metapack.get(await resolveRevision(repo, `${revision}^{commit}`));
    if (summary) console.log(`${revision}: ${summary.authorDate.toISOString()} ${summary.subject}`);
  }
}
