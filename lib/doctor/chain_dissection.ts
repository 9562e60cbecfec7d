import { BASE_COUNT_MASK } from "../commit-graph/format.ts";
import { errorAt, type Finding } from "../core/finding.ts";
import { type HashAlgorithm, hashLength } from "../core/hash.ts";
import { readText, statOf } from "../io/files.ts";
import { type IndexPaths, readChain } from "../io/index_files.ts";
import { basename, dirname, join } from "../io/paths.ts";
import { canRead } from "../io/permissions.ts";
import type { ByteSource } from "../io/source.ts";
import type { Dissection } from "./dissection.ts";
import type { ChainStatistics, InspectedFile } from "./inspection.ts";

/** What kind of chain a file is, and where else than beside it its layers may be. */
export interface ChainKind {
  readonly format: string;
  readonly paths: (objectDir: string) => IndexPaths;
  readonly objectDirs: readonly string[];
}

/** A chain file. */
export function dissectChain(source: ByteSource, kind: ChainKind): Dissection {
  const file = source.name;
  const hash: HashAlgorithm = /^[0-9a-f]{64}/i.test(readText(file) ?? "") ? "sha256" : "sha1";
  const chain = readChain(file, hash) ?? { checksums: [] }, faults: Finding[] = [];
  const layers: ChainStatistics["layers"] = chain.checksums.map((checksum, line) => {
    const beside = join(dirname(file), basename(kind.paths("").layer(checksum)));
    const elsewhere = kind.objectDirs.map((objectDir) => kind.paths(objectDir).layer(checksum));
    const path = [beside, ...elsewhere.filter(canRead)].find((path) => statOf(path)?.isFile);
    if (path === undefined) {
      const offset = line * (2 * hashLength(hash) + 1);
      faults.push(errorAt({ file, offset }, "missing-layer", `the layer "${beside}" is missing`));
    }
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
    examine: () => Promise.resolve({ statistics: { kind: "chain", layers }, findings: [] }),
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
    const layer = reports.get(path ?? ""), place = { file, offset: line * (checksum.length + 1) };
    if (!layer?.checksum?.isValid) return [];
    if (layer.checksum.stored !== checksum) {
      const message = `the file of layer ${line} has the checksum ${layer.checksum.stored}`;
      return errorAt(place, "layer-name", message);
    }
    const { baseCount } = layer.header;
    if (layer.statistics?.kind !== "commit-graph" || baseCount === (line & BASE_COUNT_MASK)) {
      return [];
    }
    return errorAt(place, "base-count", `layer ${line} was written to be layer ${baseCount}`);
  });
}
