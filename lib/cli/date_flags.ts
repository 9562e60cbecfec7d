import type { DateOptions } from "../history/dates/options.ts";
import type { FlagValues } from "./flags.ts";

/** The flags that decide which commits count as changing a path. */
export const DATE_FLAGS = {
  follow: { type: "boolean", help: "Do not count an exact rename as a change" },
  "ignore-rev": { type: "list", value: "revision", help: "Do not count this commit's changes" },
  "ignore-revs-file": {
    type: "list",
    value: "file",
    help: "Do not count the changes of the commits in this file",
  },
} as const;

/** Turns those flags into options. As in `git blame`, an empty file name drops those before it. */
export function dateOptionsOf(flags: FlagValues<typeof DATE_FLAGS>): DateOptions {
  const files = flags["ignore-revs-file"] ?? [];
  return {
    follow: flags.follow,
    ignoreRevs: flags["ignore-rev"],
    ignoreRevsFile: files.slice(files.lastIndexOf("") + 1),
  };
}
