// Finds the parents with which a bitmap is to be checked. Git writes a bitmap with the parents that
// the shallow and grafts files give at that time, and those may have changed since.
import { CommitTable } from "../../commits/table.ts";
import { fromHex } from "../../core/bytes.ts";
import { type Bits, hasBit } from "../bits.ts";
import type { BuildContext } from "../write/commits.ts";

/** The parents that some commits have in place of those that they record, all in hex. */
type Grafts = ReadonlyMap<string, readonly string[]>;

/** Parents that a commit may have had when the bitmap was written. */
interface Candidate {
  readonly ids: readonly string[];
  readonly bits: readonly number[];
  /** Whether every set so far that has the commit has these parents too. */
  fits: boolean;
}

/**
 * Gives a context whose walks see the parents that a bitmap's sets were made with. A commit may
 * have been cut or grafted since, so its recorded parents count too if no set goes against them.
 */
export async function withGraftsOf(
  context: BuildContext,
  sets: Iterable<[unknown, Bits]>,
): Promise<BuildContext> {
  const { repo, task } = context;
  const { bitOrder } = context.bitmaps;
  const table = new CommitTable(repo.objects);
  const bitOf = (id: string): number => bitOrder.find(fromHex(id));
  function candidate(ids: readonly string[]): Candidate {
    return { ids, bits: ids.map(bitOf), fits: true };
  }

  const altered = new Map(repo.grafts());
  for (const id of repo.shallowCommits() ?? []) altered.set(id, []);
  const commits = [...altered].filter(([id]) => bitOf(id) >= 0).map(([id, parents]) => (
    { id, bit: bitOf(id), given: candidate(parents), recorded: candidate(parentsOf(table, id)) }
  ));
  if (commits.length === 0) return context;

  for (const [, set] of sets) {
    for (const { given, recorded } of commits.filter(({ bit }) => hasBit(set, bit))) {
      for (const parents of [given, recorded]) {
        parents.fits &&= parents.bits.every((bit) => bit >= 0 && hasBit(set, bit));
      }
    }
    if (task.tick(0)) await task.pause();
  }

  const grafts = new Map(commits.map((it) => [it.id, fittingParents(it.given, it.recorded)]));
  return { ...context, newTable: () => new GraftedTable(context, grafts) };
}

/**
 * The parents to walk: those that fit the bitmap, or the given ones if the recorded ones do not.
 */
function fittingParents(given: Candidate, recorded: Candidate): readonly string[] {
  if (!recorded.fits) return given.ids;
  return given.fits ? [...recorded.ids, ...given.ids] : recorded.ids;
}

/** The parents that a commit's object records. */
function parentsOf(table: CommitTable, id: string): string[] {
  const row = table.rowOf(fromHex(id));
  table.load(row);
  const length = table.parentCount(row);
  return Array.from({ length }, (_, nth) => table.ids.hexAt(table.parent(row, nth)));
}

/** A table in which some commits have other parents than their objects record. */
class GraftedTable extends CommitTable {
  readonly #grafts = new Map<number, number[]>();

  constructor({ repo }: BuildContext, grafts: Grafts) {
    super(repo.objects);
    const rowOf = (id: string): number => this.rowOf(fromHex(id));
    for (const [id, parents] of grafts) this.#grafts.set(rowOf(id), parents.map(rowOf));
  }

  override parentCount(row: number): number {
    return this.#grafts.get(row)?.length ?? super.parentCount(row);
  }

  override parent(row: number, nth: number): number {
    return this.#grafts.get(row)?.[nth] ?? super.parent(row, nth);
  }
}
