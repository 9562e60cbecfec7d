// The options that decide what counts as a change.
import { Expect, type OptionRule, type OptionRules, rule } from "../../core/arguments.ts";

/** Options that decide which commits count as changing a path. */
export interface DateOptions {
  /** Does not count an exact rename of a file as a change, and traces its creation through it. */
  follow?: boolean;
  /** Commits whose changes do not count. The change before counts instead, if there is one. */
  ignoreRevs?: readonly string[];
  /** A file that lists more such commits, as `.git-blame-ignore-revs` does, or several files. */
  ignoreRevsFile?: string | readonly string[];
}

/** The same options once they are read. */
export interface ChangeRules {
  readonly follow: boolean;
  /** The IDs of the commits whose changes do not count. */
  readonly ignored: ReadonlySet<string>;
}

/** The rule for an option that takes one string or several. */
export const STRING_OR_STRINGS: OptionRule = rule(
  "a string or an array of strings",
  (value) => Expect.strings.accepts([value].flat()),
);

/** What each of the date options must be. */
export const DATE_RULES: OptionRules<DateOptions> = {
  follow: Expect.boolean,
  ignoreRevs: Expect.strings,
  ignoreRevsFile: STRING_OR_STRINGS,
};
