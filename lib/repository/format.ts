// The repository's format version and extensions.
import { failure } from "../core/errors.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import { grantedEnv } from "../io/permissions.ts";
import type { Sharing } from "../io/sharing.ts";
import { Config, parseBoolean } from "./config/config.ts";
import type { ConfigSource } from "./config/includes.ts";
import { environmentError } from "./environment.ts";

/** How refs are stored. */
export interface RefStorage {
  readonly kind: "files" | "reftable";
  /** Where they are, from the common directory, if they are not in it. */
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

const EXTENSIONS = "extensions.";
const ANY_VERSION = ["noop", "preciousobjects", "partialclone", "worktreeconfig"];
const VERSION_1 = [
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
  const extensions = version < 0 ? [] : entries.filter(({ key }) => key.startsWith(EXTENSIONS));
  const objection = findObjection(
    version,
    extensions.map(({ key }) => key.slice(EXTENSIONS.length)),
  );
  if (objection !== undefined) {
    throw failure("repository-format", `Cannot use "${file}": ${objection}`);
  }
  const config = new Config(extensions);
  const stored = config.getAs("extensions.refStorage", REF_STORAGES, parseRefStorage);
  return {
    hash: config.getAs("extensions.objectFormat", '"sha1" or "sha256"', parseHash) ?? "sha1",
    refStorage: refStorageOverride() ?? stored ?? { kind: "files" },
    worktreeConfig: config.getBoolean("extensions.worktreeConfig") ?? false,
    preciousObjects: config.getBoolean("extensions.preciousObjects") ?? false,
  };
}

function findObjection(version: number, extensions: string[]): string | undefined {
  if (version > 1) return `the repository's format version is ${version}, expected 0 or 1`;
  for (const name of extensions) {
    if (version === 0 && VERSION_1.includes(name)) {
      return `the extension "${name}" needs core.repositoryFormatVersion 1, but that is 0`;
    }
    if (version === 1 && !VERSION_1.includes(name) && !ANY_VERSION.includes(name)) {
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

function refStorageOverride(): RefStorage | undefined {
  const variable = "GIT_REFERENCE_BACKEND";
  const value = grantedEnv(variable);
  if (value === undefined) return undefined;
  const storage = parseRefStorage(value);
  if (storage !== undefined) return storage;
  throw environmentError(variable, `it is "${value}", expected ${REF_STORAGES}`);
}

const GROUP: Sharing = { bits: 0o660, exact: false };
const EVERYBODY: Sharing = { bits: 0o664, exact: false };
const OWNER_READ_WRITE = 0o600;

/** What `core.sharedRepository` asks for, or `undefined` if the umask alone decides. */
export function readSharing(config: Config): Sharing | undefined {
  const expected = "umask, group, all, or an octal mode that lets the owner read and write";
  return config.getAs("core.sharedRepository", expected, parseSharing) || undefined;
}

function parseSharing(value: string | null): Sharing | false | undefined {
  if (value === "umask") return false;
  if (value === "group") return GROUP;
  if (value === "all" || value === "world" || value === "everybody") return EVERYBODY;
  if (value === null || !/^[0-7]+$/.test(value)) return parseBoolean(value) && GROUP;
  const mode = parseInt(value, 8);
  if (mode <= 2) return ([false, GROUP, EVERYBODY] as const)[mode];
  const isUsable = (mode & OWNER_READ_WRITE) === OWNER_READ_WRITE;
  return isUsable ? { bits: mode & 0o666, exact: true } : undefined;
}
