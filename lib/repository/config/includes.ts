// `include.path` and `includeIf.<condition>.path`.
import { failure, type GitchunkError } from "../../core/errors.ts";
import { MAX_INCLUDE_DEPTH } from "../../core/limits.ts";
import { readBytes } from "../../io/files.ts";
import { dirname, isAbsolute, resolve, withSlashes } from "../../io/paths.ts";
import { canRead, canReadEnv, remedyFor } from "../../io/permissions.ts";
import { canonicalPath, homeDirectory } from "../environment.ts";
import { matchesGlob } from "../glob.ts";
import { type ConfigEntry, parseConfig } from "./syntax.ts";

/** Assignments from one place. */
export interface ConfigSource {
  readonly entries: readonly ConfigEntry[];
  /** The file that they are in, if any. */
  readonly file?: string;
}

/** What conditions are tested against. */
export interface IncludeContext {
  readonly gitDir: string;
  /** The full name of the branch that is checked out. */
  currentBranch(): string | undefined;
  warn(message: string): void;
}

const INCLUDE_KEY = /^(?:include|includeif\.(.*))\.path$/;
const CONDITION = /^(gitdir|gitdir\/i|onbranch|hasconfig:remote\.\*\.url):(.*)$/;

/** Files that each include the next many times would multiply without end within the depth limit. */
const MAX_INCLUDES = 1000;

/** Reads a config file. One that does not exist is empty. */
export function readConfigFile(file: string): ConfigSource {
  return { file, entries: parseConfig(readBytes(file) ?? new Uint8Array(), file) };
}

/** Joins sources, with each included file's assignments in place. */
export function expandIncludes(
  sources: readonly ConfigSource[],
  context: IncludeContext,
): ConfigEntry[] {
  // A condition on remote URLs also sees the ones that are set after it, so it takes a second pass.
  const entries = new Expansion(context, []).of(sources);
  if (!entries.some(({ key }) => key.startsWith("includeif.hasconfig:"))) return entries;
  const urls = entries.flatMap(({ key, value }) =>
    /^remote\..+\.url$/.test(key) ? value ?? [] : []
  );
  return new Expansion(context, urls).of(sources);
}

class Expansion {
  readonly #context: IncludeContext;
  readonly #remoteUrls: readonly string[];
  readonly #entries: ConfigEntry[] = [];
  #includes = 0;

  constructor(context: IncludeContext, remoteUrls: readonly string[]) {
    this.#context = context;
    this.#remoteUrls = remoteUrls;
  }

  of(sources: readonly ConfigSource[]): ConfigEntry[] {
    for (const source of sources) this.#add(source, 0);
    return this.#entries;
  }

  #add({ entries, file }: ConfigSource, depth: number): void {
    for (const entry of entries) {
      this.#entries.push(entry);
      const match = INCLUDE_KEY.exec(entry.key);
      if (match === null || (match[1] !== undefined && !this.#holds(match[1], file))) continue;
      const path = this.#locate(entry, file);
      if (path === undefined) continue;
      const included = readConfigFile(path);
      if (included.entries.length === 0) continue;
      if (depth >= MAX_INCLUDE_DEPTH || ++this.#includes > MAX_INCLUDES) {
        const limits = `${MAX_INCLUDE_DEPTH} levels or ${MAX_INCLUDES} files`;
        throw includeError(entry, `includes go past ${limits}; does a file include itself?`);
      }
      this.#add(included, depth + 1);
    }
  }

  #locate(entry: ConfigEntry, file: string | undefined): string | undefined {
    if (!entry.value) throw includeError(entry, "it has no path");
    const spelled = expandHome(entry.value);
    if (spelled === undefined) {
      return this.#skip(
        entry,
        canReadEnv("HOME") ? "HOME is not set" : "it needs --allow-env=HOME",
      );
    }
    if (file === undefined && !isAbsolute(spelled)) {
      throw includeError(entry, "a relative path has no file to start from");
    }
    const path = file === undefined ? resolve(spelled) : resolve(dirname(file), spelled);
    if (canRead(path)) return path;
    const { advice, quotedGrant } = remedyFor("read", path);
    return this.#skip(entry, quotedGrant === undefined ? advice : `it needs ${quotedGrant}`);
  }

  #skip({ value, origin }: ConfigEntry, reason: string): undefined {
    this.#context.warn(`Ignoring the include "${value}" from ${origin}: ${reason}`);
  }

  #holds(condition: string, file: string | undefined): boolean {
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

function expandHome(path: string): string | undefined {
  if (path !== "~" && !path.startsWith("~/")) return path;
  const home = homeDirectory();
  return home && canonicalPath(home) + path.slice(1);
}

/** A pattern that ends in a slash stands for everything below. */
function withContents(glob: string): string {
  return glob.endsWith("/") ? `${glob}**` : glob;
}

function includeError({ origin }: ConfigEntry, reason: string): GitchunkError {
  return failure("config-include", `Cannot follow the include from ${origin}: ${reason}`);
}
