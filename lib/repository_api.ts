/**
 * Opens a repository for the other modules, and has the errors and options that they all share.
 *
 * @module
 */
export type { Code, OpenCode } from "./core/codes.ts";
export {
  CorruptFileError,
  type FileLocation,
  GitchunkError,
  LockError,
  MissingObjectError,
  PermissionError,
} from "./core/errors.ts";
export type { Finding } from "./core/finding.ts";
export type { HashAlgorithm } from "./core/hash.ts";
export type { ParallelOptions, Progress, TaskOptions } from "./core/task.ts";
export { openRepository } from "./open_repository.ts";
export type { OpenRepositoryOptions } from "./repository/open.ts";
export type { Repository } from "./repository/handle.ts";
export { listPacks, type PackedObject, type PackFile } from "./repository/packs.ts";
export { sharingOf } from "./repository/sharing_of.ts";
export type { Sharing } from "./io/sharing.ts";
