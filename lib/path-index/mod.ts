/**
 * The path index, which records at one commit when each path was last changed and created. With it
 * `lastModified` needs no long walk, and gives a shallow clone the dates of a full one.
 *
 * @module
 */
export type { DateOptions } from "../history/dates/options.ts";
export { verifyPathIndex, type VerifyPathIndexOptions } from "./verify/verify.ts";
export type { PathIndexWriteResult, WritePathIndexOptions } from "./write/options.ts";
export { writePathIndex } from "./write/write.ts";
