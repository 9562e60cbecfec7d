// Follows the `include.path` and `includeIf.<condition>.path` settings of config files.
// https://git-scm.com/docs/git-config/2.55.0#_includes
import { failure, type GitchunkError } from "../../core/errors.ts";
import { MAX_INCLUDE_DEPTH } from "../../core/limits.ts";
import { readBytes } from "../../io/files.ts";
import { dirname, isAbsolute, resolve, withSlashes } from "../../io/paths.ts";
import { canRead, canReadEnv, remedyFor } from "../../io/permissions.ts";
import { canonicalPath, homeDirectory } from "../environment.ts";
import { matchesGlob } from "../glob.ts";
import { type ConfigEntry, parseConfig } from "./syntax.ts";

/** The assignments of one file, or those of the environment and the command line. */
export interface ConfigSource {
  readonly entries: readonly ConfigEntry[];
  /** The file that they are in, if any. */
  readonly file?: string;
}

/** What the conditions of `includeIf` are tested against. */
export interface IncludeContext {
  readonly gitDir: string;
  /** The full name of the branch that is checked out. */
  currentBranch(): string | undefined;
  warn(message: string): void;
}

const INCLUDE_KEY = /^(?:include|includeif\.(.*))\.path$/;
const CONDITION = /^(gitdir|gitdir\/i|onbranch|hasconfig:remote\.\*\.url):(.*)$/;

/**
 * The most files that are included in all. The depth limit is not enough, because files that each
 * include the next many times multiply.
 */
const MAX_INCLUDES = 1000;

/** Reads a config file. One that does not exist is empty. */
export function readConfigFile(file: string, read = readBytes): ConfigSource {
  return { file, entries: parseConfig(read(file) ?? new Uint8Array(), file) };
}

/** Joins the sources' assignments, putting those of each included file after its include. */
export function expandIncludes(
  sources: readonly ConfigSource[],
  context: IncludeContext,
): ConfigEntry[] {
  // A condition on remote URLs also sees the ones that are set after it, so it takes a second pass.
  const entries = new Expansion(context, []).expand(sources);
  if (!entries.some(({ key }) => key.startsWith("includeif.hasconfig:"))) return entries;
  const urls = entries
    .filter(({ key }) => /^remote\..+\.url$/.test(key))
    .flatMap(({ value }) => value ?? []);
  return new Expansion(context, urls).expand(sources);
}

/** One pass over the sources, which knows a fixed list of remote URLs. */
class Expansion {
  readonly #context: IncludeContext;
  readonly #remoteUrls: readonly string[];
  readonly #entries: ConfigEntry[] = [];
  #includeCount = 0;

  constructor(context: IncludeContext, remoteUrls: readonly string[]) {
    this.#context = context;
    this.#remoteUrls = remoteUrls;
  }

  expand(sources: readonly ConfigSource[]): ConfigEntry[] {
    for (const source of sources) this.#add(source, 0);
    return this.#entries;
  }

  #add({ entries, file }: ConfigSource, depth: number): void {
    for (const entry of entries) {
      this.#entries.push(entry);
      const match = INCLUDE_KEY.exec(entry.key);
      if (match === null) continue;
      const condition = match[1];
      if (condition !== undefined && !this.#conditionHolds(condition, file)) continue;

      const path = this.#includedPath(entry, file);
      if (path === undefined) continue;
      const included = readConfigFile(path);
      if (included.entries.length === 0) continue;

      this.#includeCount++;
      if (depth >= MAX_INCLUDE_DEPTH || this.#includeCount > MAX_INCLUDES) {
        const limits = `${MAX_INCLUDE_DEPTH} levels or ${MAX_INCLUDES} files`;
        throw includeError(entry, `includes go past ${limits}; does a file include itself?`);
      }
      this.#add(included, depth + 1);
    }
  }

  /** Returns the file that an include names, or warns and returns nothing if it is out of reach. */
  #includedPath(entry: ConfigEntry, file: string | undefined): string | undefined {
    if (!entry.value) throw includeError(entry, "it has no path");
    const expanded = expandHome(entry.value);
    if (expanded === undefined) {
      return this.#skip(
        entry,
        canReadEnv("HOME") ? "HOME is not set" : "it needs --allow-env=HOME",
      );
    }
    if (file === undefined && !isAbsolute(expanded)) {
      throw includeError(entry, "a relative path has no file to start from");
    }

    const path = file === undefined ? resolve(expanded) : resolve(dirname(file), expanded);
    if (canRead(path)) return path;
    const { advice, quotedGrant } = remedyFor("read", path);
    return this.#skip(entry, quotedGrant === undefined ? advice : `it needs ${quotedGrant}`);
  }

  #skip({ value, origin }: ConfigEntry, reason: string): undefined {
    this.#context.warn(`Ignoring the include "${value}" from ${origin}: ${reason}`);
  }

  #conditionHolds(condition: string, file: string | undefined): boolean {
    const [, kind, pattern] = CONDITION.exec(condition) ?? [];
    if (kind === undefined) return false;
    if (kind.startsWith("gitdir")) {
      const glob = gitDirGlob(pattern, file);
      return glob !== undefined &&
        matchesGlob(glob, withSlashes(this.#context.gitDir), kind === "gitdir/i");
    }
    if (kind !== "onbranch") return this.#remoteUrls.some((url) => matchesGlob(pattern, url));
    const branch = this.#context.currentBranch();
    return branch !== undefined && matchesGlob(withContents(`refs/heads/${pattern}`), branch);
  }
}

/** Turns the pattern of a `gitdir:` condition in `file` into a glob for an absolute path. */
function gitDirGlob(pattern: string, file: string | undefined): string | undefined {
  if (pattern.startsWith("./")) {
    if (file === undefined) return undefined;
    const folder = withSlashes(dirname(canonicalPath(file))).replace(/[*?[\\]/g, "\\$&");
    return withContents(folder + pattern.slice(1));
  }
  const glob = expandHome(pattern);
  if (glob === undefined) return undefined;
  return withContents(isAbsolute(glob) ? withSlashes(glob) : `**/${glob}`);
}

/** Replaces a leading `~` with the home folder. Returns `undefined` if that is not known. */
export function expandHome(path: string): string | undefined {
  if (path !== "~" && !path.startsWith("~/")) return path;
  const home = homeDirectory();
  return home && canonicalPath(home) + path.slice(1);
}

/** Makes a pattern that ends in a slash match everything below that folder. */
function withContents(glob: string): string {
  return glob.endsWith("/") ? `${glob}**` : glob;
}

function includeError({ origin }: ConfigEntry, reason: string): GitchunkError {
  return failure("config-include", `Cannot follow the include from ${origin}: ${reason}`);
}
