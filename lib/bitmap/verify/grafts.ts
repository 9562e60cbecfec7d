// Git writes a bitmap with the parents that the shallow and grafts files give at that time.
import { CommitTable } from "../../commits/table.ts";
import { fromHex } from "../../core/bytes.ts";
import { type Bits, hasBit } from "../bits.ts";
import type { BuildContext } from "../write/commits.ts";

/** The parents that some commits have in place of those that they record, all in hex. */
type Grafts = ReadonlyMap<string, readonly string[]>;

/** Parents that a commit may have had, and whether each set with the commit has had them so far. */
interface Candidate {
  readonly ids: readonly string[];
  readonly bits: readonly number[];
  fits: boolean;
}

/**
 * Gives a context whose walks see the parents that a bitmap's sets were made with. A commit may have
 * been cut or grafted since, so its recorded parents count too if no set goes against them.
 */
export async function withGraftsOf(
  context: BuildContext,
  sets: Iterable<[unknown, Bits]>,
): Promise<BuildContext> {
  const { repo, index: { bitOrder }, task } = context;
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
      for (const it of [given, recorded]) {
        it.fits &&= it.bits.every((b) => b >= 0 && hasBit(set, b));
      }
    }
    if (task.tick(0)) await task.pause();
  }
  const grafts = new Map(
    commits.map((
      { id, given, recorded },
    ) => [id, recorded.fits ? [...recorded.ids, ...given.fits ? given.ids : []] : given.ids]),
  );
  return { ...context, newTable: () => new GraftedTable(context, grafts) };
}

function parentsOf(table: CommitTable, id: string): string[] {
  const row = table.rowOf(fromHex(id));
  table.load(row);
  const length = table.parentCount(row);
  return Array.from({ length }, (_, nth) => table.ids.hexAt(table.parent(row, nth)));
}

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
