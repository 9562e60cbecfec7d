// Replaces a damaged path index, with the commit and the options that it still shows.
import { fromHex } from "../../core/bytes.ts";
import { hashLength, isFullId } from "../../core/hash.ts";
import type { TaskOptions } from "../../core/task.ts";
import type { ChangeRules } from "../../history/dates/options.ts";
import { FileSource } from "../../io/file_source.ts";
import { removeFile } from "../../io/files.ts";
import { COMMIT } from "../../objects/object.ts";
import { PATH_INDEX_FORMAT } from "../../path-index/format.ts";
import { pathIndexPath } from "../../path-index/open.ts";
import { lockPathIndex, performWrite } from "../../path-index/write/write.ts";
import type { Call } from "../../repository/call.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import { unlessDamaged } from "../faults.ts";
import { ChunkFileDecoder } from "../inspect/chunk_file.ts";
import { objectFault } from "./rebuild.ts";

/** How a path index was written. */
interface OldSettings {
  /** Its commit, unless that is unreadable or gone. */
  readonly revision?: string;
  readonly rules: ChangeRules;
}

const PLAIN: OldSettings = { rules: { follow: false, ignored: new Set() } };

/** Writes the path index anew, or removes it if there can be none. Returns the words for that. */
export async function rebuildPathIndex(call: Call, options: TaskOptions): Promise<string> {
  const old = unlessDamaged(() => readOldSettings(call.repo)) ?? PLAIN;
  let reason = "a repository with grafts or replace refs can have none";
  try {
    const result = await performWrite(call, { ...options, ...old, rebuild: true });
    if (result.written) {
      const { follow, ignored } = old.rules;
      return `Rebuilt the path index of ${result.paths} paths` +
        (follow ? ", following renames" : "") +
        (ignored.size > 0
          ? `, ignoring ${ignored.size} commit${ignored.size === 1 ? "" : "s"}`
          : "") +
        (result.uncertain > 0 ? `; this shallow clone leaves ${result.uncertain} uncertain` : "");
    }
  } catch (error) {
    reason = objectFault(error);
  }
  using lock = lockPathIndex(call);
  removeFile(lock.path);
  return `Removed the path index: ${reason}`;
}

/**
 * Reads the settings without checking them. Damaged ones can give an index that fits no query, but
 * not one with wrong answers.
 */
function readOldSettings(repo: LocalRepository): OldSettings {
  using source = new FileSource(pathIndexPath(repo));
  const decoder = new ChunkFileDecoder(source, PATH_INDEX_FORMAT);
  function commitsIn(id: string): string[] {
    const chunk = decoder.chunks.find((chunk) => chunk.id === id);
    const rows = chunk === undefined ? [] : [...decoder.rows(chunk, 0)];
    return rows.map(({ fields }) => `${fields.commit}`)
      .filter((commit) => isFullId(commit, 2 * hashLength(repo.hash)));
  }

  if (decoder.chunks.length === 0) return PLAIN;
  const revision = commitsIn("ROOT").find((id) => repo.objects.typeOf(fromHex(id)) === COMMIT);
  const ignored = new Set(commitsIn("IGNR"));
  return { revision, rules: { follow: decoder.header.follow === 1, ignored } };
}
