import { checkBaseCount } from "../../commit-graph/chain.ts";
import type { Finding } from "../../core/finding.ts";
import { readText, statOf } from "../../io/files.ts";
import { basename, dirname, join } from "../../io/paths.ts";
import { canRead, requireRead } from "../../io/permissions.ts";
import type { ByteSource } from "../../io/source.ts";
import { hashOfChain, type IndexPaths, readChain } from "../../layers/chain_file.ts";
import { checkLayerName, missingLayer } from "../../layers/open.ts";
import type { Decoder } from "./decoder.ts";
import type { ChainStatistics, InspectedFile } from "./types.ts";

/**
 * A kind of chain: its format, its paths, and other object directories that may hold its layers.
 */
export interface ChainKind {
  readonly format: string;
  readonly paths: (objectDir: string) => IndexPaths;
  readonly objectDirs: readonly string[];
}

/** Decodes a chain file, and looks for the layers that it lists. */
export function chainDecoder(source: ByteSource, kind: ChainKind): Decoder {
  const file = source.name;
  const hash = hashOfChain(readText(file) ?? "");
  const chain = readChain(file, hash) ?? { checksums: [] };
  const faults: Finding[] = [];
  const beside = (checksum: string) =>
    join(dirname(file), basename(kind.paths("").layer(checksum)));
  const layers: ChainStatistics["layers"] = chain.checksums.map((checksum, line) => {
    requireRead(beside(checksum));
    const elsewhere = kind.objectDirs.map((objectDir) => kind.paths(objectDir).layer(checksum));
    const path = [beside(checksum), ...elsewhere.filter(canRead)].find((it) => statOf(it)?.isFile);
    if (!path) faults.push(missingLayer({ chain: file, layer: beside }, line, checksum));
    return { checksum, path };
  });

  return {
    source,
    format: `${kind.format} chain`,
    hash,
    header: {},
    chunks: [],
    faults: chain.fault ? [...faults, chain.fault] : faults,
    hasTrailer: false,
    checkContent: () => Promise.resolve({ statistics: { kind: "chain", layers }, findings: [] }),
    rows: () => [],
  };
}

/** Checks that the layers that a chain file lists, and that are intact, belong in their places. */
export function checkLayers(
  file: string,
  { layers }: ChainStatistics,
  reports: ReadonlyMap<string, InspectedFile>,
): Finding[] {
  return layers.flatMap(({ checksum, path }, line) => {
    const layer = reports.get(path ?? "");
    const place = { file, offset: line * (checksum.length + 1) };
    if (!layer?.checksum?.isValid) return [];
    const { path: name, size, header, statistics } = layer;
    const { stored } = layer.checksum;
    const isGraph = statistics?.kind === "commit-graph";
    const fault = checkLayerName({ checksum: stored, file: { name, size } }, checksum) ??
      (isGraph ? checkBaseCount(place, Number(header.baseCount), line) : undefined);
    // The layer is intact, so it is the chain's line that is shown as wrong.
    return fault ? { ...fault, ...place } : [];
  });
}
