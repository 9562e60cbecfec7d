import {
  type ByteSource,
  type ChunkFile,
  type HashAlgorithm,
  openChunkFile,
} from "../chunk/mod.ts";
import { errorFromFinding } from "../core/finding.ts";
import { PATH_INDEX_FORMAT, type PathIndexFormat } from "./format.ts";
import { Lookup } from "./lookup.ts";

/** Hashing a file of up to this many bytes costs no more than a lookup does. */
const HASHED_ON_OPENING = 2 ** 15;

/** An open path index. Whoever opened its source closes that. */
export class PathIndex {
  readonly file: ChunkFile<PathIndexFormat>;
  /** The IDs of the indexed commit and of its tree. */
  readonly commit: string;
  readonly tree: string;
  /** The number of files and folders. */
  readonly pathCount: number;
  /** How many of them have an answer that a shallow clone could only guess. */
  readonly uncertainCount: number;
  /** Whether its answers follow renames. */
  readonly follow: boolean;

  /** Opens an index. Throws a `CorruptFileError` if what it has to read for that is damaged. */
  static async open(source: ByteSource, hash: HashAlgorithm): Promise<PathIndex> {
    const index = new PathIndex(await openChunkFile(PATH_INDEX_FORMAT, source, { hash }));
    if (source.size <= HASHED_ON_OPENING) await index.requireChecksums();
    return index;
  }

  constructor(file: ChunkFile<PathIndexFormat>) {
    const root = file.chunk("ROOT").recordSync(0);
    this.file = file;
    this.commit = root.commit;
    this.tree = root.tree;
    this.pathCount = file.chunk("PATH").count;
    this.uncertainCount = root.uncertainCount;
    this.follow = file.header.follow === 1;
  }

  /** Reads the IDs of the commits whose changes its answers do not count. */
  ignoredCommits(): Set<string> {
    const chunk = this.file.chunk("IGNR");
    return new Set(Array.from({ length: chunk.count }, (_, row) => chunk.recordSync(row).commit));
  }

  /** Tells whether its answers were found by some rules. */
  fits({ follow, ignored }: { follow: boolean; ignored: ReadonlySet<string> }): boolean {
    return follow === this.follow && ignored.size === this.file.chunk("IGNR").count &&
      this.ignoredCommits().isSupersetOf(ignored);
  }

  /** Starts reading paths. What is decoded is kept as long as the result is. */
  lookUp(): Lookup {
    return new Lookup(this.file);
  }

  /** Hashes the whole file, and throws if it is damaged. */
  async requireChecksums(signal?: AbortSignal): Promise<void> {
    const [fault] = await this.file.verify({ signal });
    if (fault !== undefined) throw errorFromFinding(fault);
  }
}
