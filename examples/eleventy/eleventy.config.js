// Gives each page the commits that created and last changed it. page.njk shows them.
import { resolve } from "node:path";
import { currentBranch, lastModified, listRefs, openRepository } from "@gitchunk/gitchunk";

const INPUT = "pages";

export const config = { dir: { input: INPUT } };

export default function configure(eleventy) {
  eleventy.addGlobalData("layout", "page.njk");
  eleventy.addGlobalData("git", readHistory);
  eleventy.addFilter("historyOf", (inputPath, git) => git.files.get(resolve(inputPath)));
  eleventy.addFilter("day", (date) => date.toISOString().split("T")[0]);
}

/** Asks about all pages at once, so that they share one walk of the history. */
async function readHistory() {
  using repo = await openRepository(".", { onWarning: console.warn });
  const options = { paths: [INPUT], created: true, follow: true, mailmap: true };
  const files = new Map();
  for (const entry of await lastModified(repo, options)) {
    if (entry.status !== "tracked") continue;
    // In a shallow clone, every older page would seem to be as new as the clone's oldest commit.
    if (entry.created.shallow) {
      throw new Error('The clone is too shallow for dates: run "git fetch --unshallow"');
    }
    files.set(resolve(repo.workTree, entry.path), entry);
  }

  const tags = await listRefs(repo, ["refs/tags"], { pointsAt: ["HEAD"] });
  const tag = tags.at(0)?.ref.slice("refs/tags/".length);
  return { files, version: tag ?? await currentBranch(repo) };
}
