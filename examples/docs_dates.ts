// Prints a JSON map from each file in a docs folder to the date that it was last changed, for a
// site generator's "last updated" line. From the root of a repository:
//
//     deno run --allow-read=. <path to>/examples/docs_dates.ts docs
import { GitchunkError, lastModified, openRepository } from "../mod.ts";

async function datesIn(folder: string): Promise<Record<string, Date>> {
  using repo = await openRepository(".", { onWarning: console.warn });
  const dates = new Map<string, Date>();
  for (const entry of await lastModified(repo, { paths: [folder] })) {
    if (entry.status !== "tracked") fail(`"${entry.path}" is not tracked in this repository`);
    // In a shallow clone, every older page would seem to be as new as the clone's oldest commit.
    if (entry.shallow) fail('The clone is too shallow for dates: run "git fetch --unshallow"');
    dates.set(entry.path, entry.authorDate);
  }
  return Object.fromEntries(dates);
}

function fail(message: string): never {
  console.error(message);
  Deno.exit(1);
}

try {
  console.log(JSON.stringify(await datesIn(Deno.args[0] ?? "docs"), null, 2));
} catch (error) {
  if (error instanceof GitchunkError) fail(error.message);
  throw error;
}
