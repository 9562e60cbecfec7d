import { openChunkFileSync } from "../../chunk/reader.ts";
import { decodeText } from "../../core/bytes.ts";
import type { Task } from "../../core/task.ts";
import type { ByteSource } from "../../io/source.ts";
import { PATH_INDEX_FORMAT } from "../../path-index/format.ts";
import type { Lookup } from "../../path-index/lookup.ts";
import { PathIndex } from "../../path-index/reader.ts";
import { checkRecords } from "../../path-index/verify/records.ts";
import { ChunkFileDecoder } from "./chunk_file.ts";
import type { ContentReport } from "./decoder.ts";
import type { ChunkRow } from "./types.ts";

/** Decodes a path index. */
export class PathIndexDecoder extends ChunkFileDecoder {
  readonly #index: PathIndex | undefined;
  readonly #lookup: Lookup | undefined;

  constructor(source: ByteSource) {
    super(source, PATH_INDEX_FORMAT);
    this.#index = this.tryOpening((source) =>
      new PathIndex(openChunkFileSync(PATH_INDEX_FORMAT, source))
    );
    this.#lookup = this.#index?.lookUp();
  }

  override async checkContent(task: Task): Promise<ContentReport> {
    const index = this.#index;
    const ofBlocks = await super.checkContent(task);
    if (index === undefined || ofBlocks.findings.length > 0) return ofBlocks;
    const statistics = {
      kind: "path-index",
      commit: index.commit,
      paths: index.pathCount,
      uncertain: index.uncertainCount,
      follow: index.follow,
      ignoredCommits: index.file.chunk("IGNR").count,
    } as const;
    return { statistics, findings: await task.run(checkRecords(index)) };
  }

  protected override interpret(
    id: string,
    row: number,
    stored: ChunkRow["fields"],
  ): ChunkRow["fields"] {
    const lookup = this.#lookup;
    if (lookup !== undefined && id === "PATH") {
      const { name, mode, id, flags, firstChild, childCount, ...rows } = lookup.path(row);
      return {
        name: decodeText(name),
        mode: mode.toString(8).padStart(6, "0"),
        id,
        lastChange: lookup.commit(rows.lastChange).commit,
        creation: lookup.commit(rows.creation).commit,
        flags,
        firstChild,
        childCount,
      };
    }
    if (lookup === undefined || id !== "CMIT") return stored;
    const { commit, author, authorDate, commitDate } = lookup.commit(row);
    return {
      commit,
      author: `${author.name} <${author.email}>`,
      authorDate: authorDate.toISOString(),
      commitDate: commitDate.toISOString(),
    };
  }
}
