// Reads a repository's format version and extensions.
// https://git-scm.com/docs/gitrepository-layout/2.55.0#_git_repository_format_versions
import { failure } from "../core/errors.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import { grantedEnv } from "../io/permissions.ts";

import { Config } from "./config/config.ts";
import type { ConfigSource } from "./config/includes.ts";
import { environmentError } from "./environment.ts";

/** How refs are stored. */
export interface RefStorage {
  readonly kind: "files" | "reftable";
  /** Their folder, relative to the common directory, if they are kept elsewhere. */
  readonly path?: string;
}

/** What has to be known before anything else in a repository can be read. */
export interface RepositoryFormat {
  readonly hash: HashAlgorithm;
  readonly refStorage: RefStorage;
  /** Whether each worktree has a `config.worktree` file. */
  readonly worktreeConfig: boolean;
  /** Whether deleting objects is forbidden. */
  readonly preciousObjects: boolean;
}

const EXTENSION_PREFIX = "extensions.";
const ANY_VERSION_EXTENSIONS = ["noop", "preciousobjects", "partialclone", "worktreeconfig"];
const VERSION_1_EXTENSIONS = [
  "noop-v1",
  "objectformat",
  "compatobjectformat",
  "refstorage",
  "relativeworktrees",
  "submodulepathconfig",
];
const REF_STORAGES = '"files" or "reftable"';

/** Reads the format from the repository's own file, and refuses one that is not understood. */
export function readFormat({ entries, file }: ConfigSource): RepositoryFormat {
  const version = new Config(entries).getInteger("core.repositoryFormatVersion") ?? -1;
  const extensions = version < 0
    ? []
    : entries.filter(({ key }) => key.startsWith(EXTENSION_PREFIX));
  const reason = whyUnsupported(
    version,
    extensions.map(({ key }) => key.slice(EXTENSION_PREFIX.length)),
  );
  if (reason !== undefined) {
    throw failure("repository-format", `Cannot use "${file}": ${reason}`);
  }

  const config = new Config(extensions);
  const configured = config.getAs("extensions.refStorage", REF_STORAGES, parseRefStorage);
  return {
    hash: config.getAs("extensions.objectFormat", '"sha1" or "sha256"', parseHash) ?? "sha1",
    refStorage: refStorageOverride() ?? configured ?? { kind: "files" },
    worktreeConfig: config.getBoolean("extensions.worktreeConfig") ?? false,
    preciousObjects: config.getBoolean("extensions.preciousObjects") ?? false,
  };
}

/** Says why a repository of this version and these extensions cannot be used, if it cannot. */
function whyUnsupported(version: number, extensions: string[]): string | undefined {
  if (version > 1) return `the repository's format version is ${version}, expected 0 or 1`;
  for (const name of extensions) {
    if (version === 0 && VERSION_1_EXTENSIONS.includes(name)) {
      return `the extension "${name}" needs core.repositoryFormatVersion 1, but that is 0`;
    }
    if (
      version === 1 && !VERSION_1_EXTENSIONS.includes(name) &&
      !ANY_VERSION_EXTENSIONS.includes(name)
    ) {
      return `the repository needs the extension "${name}", which is unknown`;
    }
    if (name === "compatobjectformat") return `the extension "${name}" is not supported`;
  }
}

function parseHash(value: string | null): HashAlgorithm | undefined {
  return value === "sha1" || value === "sha256" ? value : undefined;
}

function parseRefStorage(value: string | null): RefStorage | undefined {
  const match = /^(files|reftable)(?::\/\/(.*))?$/s.exec(value ?? "");
  return match === null ? undefined : { kind: match[1] as RefStorage["kind"], path: match[2] };
}

/** Returns the ref storage that the environment asks for, if any. */
function refStorageOverride(): RefStorage | undefined {
  const variable = "GIT_REFERENCE_BACKEND";
  const value = grantedEnv(variable);
  if (value === undefined) return undefined;
  const storage = parseRefStorage(value);
  if (storage !== undefined) return storage;
  throw environmentError(variable, `it is "${value}", expected ${REF_STORAGES}`);
}
