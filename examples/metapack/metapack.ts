// A third chunk format: a file beside each pack, with the author date and subject of its commits.
import {
  defineFormat,
  ID_CHUNKS,
  idChunks,
  lookUpIds,
  openChunkFile,
  type PackFile,
  writeChunkFile,
} from "../../mod.ts";

export const METAPACK = defineFormat({
  name: "metapack",
  signature: "META",
  header: {
    version: { size: 1, allowed: [1] },
    hashVersion: { size: 1, role: "hash" },
    chunkCount: { size: 2, role: "chunkCount" },
  },
  chunks: {
    PACK: { meaning: "the pack's checksum", required: true, record: { checksum: "id" }, count: 1 },
    ...ID_CHUNKS,
    INFO: {
      meaning: "author date, and place of the subject",
      required: true,
      record: { authorDate: "u64", start: "u32", length: "u32" },
      count: "OIDL",
    },
    SUBJ: { meaning: "subjects", required: true },
  },
});

export interface Summary {
  authorDate: Date;
  subject: string;
}

export interface Metapack extends Disposable {
  /** Whether it was made for another pack than the one that it lies beside. */
  isStale: boolean;
  get(commit: string): Promise<Summary | undefined>;
}

/** Writes a pack's sidecar, and returns its path. */
export async function writeMetapack(pack: PackFile): Promise<string> {
  const commits = new Map<string, { authorDate: bigint; subject: Uint8Array }>();
  for await (const { id, data } of pack.objects("commit")) commits.set(id, summarize(data));
  const ids = [...commits.keys()].sort();
  const sorted = ids.map((id) => commits.get(id)!);
  let end = 0;
  const records = sorted.map(({ authorDate, subject }) => {
    const start = end;
    end += subject.length;
    return { authorDate, start, length: subject.length };
  });
  await writeChunkFile(METAPACK, pathOf(pack), {
    hash: pack.checksum.length === 40 ? "sha1" : "sha256",
    chunks: [
      { id: "PACK", records: [{ checksum: pack.checksum }] },
      ...idChunks(ids),
      { id: "INFO", records },
      { id: "SUBJ", data: sorted.map(({ subject }) => subject) },
    ],
  });
  return pathOf(pack);
}

/** Opens a pack's sidecar. Lookups read just the bytes that they need. */
export async function openMetapack(pack: PackFile): Promise<Metapack> {
  using stack = new DisposableStack();
  const file = stack.use(await openChunkFile(METAPACK, pathOf(pack)));
  const ids = lookUpIds(file);
  const { checksum } = await file.chunk("PACK").record(0);
  stack.move();
  return {
    isStale: checksum !== pack.checksum,
    async get(commit: string): Promise<Summary | undefined> {
      const position = ids.positionOf(commit);
      if (position === undefined) return undefined;
      const { authorDate, start, length } = await file.chunk("INFO").record(position);
      const subject = new TextDecoder().decode(await file.chunk("SUBJ").bytes(start, length));
      return { authorDate: new Date(1000 * Number(authorDate)), subject };
    },
    [Symbol.dispose]: () => file.close(),
  };
}

function pathOf(pack: PackFile): string {
  return pack.path.replace(/\.pack$/, ".meta");
}

/** As in Git, the subject is the message's first paragraph, on one line. */
function summarize(commit: Uint8Array): { authorDate: bigint; subject: Uint8Array } {
  const [header, ...paragraphs] = new TextDecoder().decode(commit).split(/\n\n+/);
  const seconds = /^author .*> (\d{1,18}) /m.exec(header)?.[1] ?? 0;
  const subject = (paragraphs[0] ?? "").trimEnd().replaceAll("\n", " ");
  return { authorDate: BigInt(seconds), subject: new TextEncoder().encode(subject) };
}
