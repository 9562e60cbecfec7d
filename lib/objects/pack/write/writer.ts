// Writes the objects of old packs into new ones, copying their entries wherever it can.
import type { Task } from "../../../core/task.ts";
import { EntryReader } from "../entry_reader.ts";
import { DeltaSearch, type SearchSettings } from "./delta_search.ts";
import { encodeObject, type NewEntry } from "./entry.ts";
import type { PackMembers } from "./members.ts";
import { PackPlan } from "./plan.ts";
import { PackSeries, type PackTarget } from "./series.ts";

/** Writes and installs the packs, and returns their `.idx` names. */
export async function writeMembers(
  members: PackMembers,
  target: PackTarget,
  settings: SearchSettings,
): Promise<string[]> {
  const { task, format: { compression } } = target;
  const plan = await PackPlan.of(members, settings.depth, task);
  const deltas = new DeltaSearch(plan, settings);
  await deltas.run(task);

  const encodeWhole = (member: number) => encodeObject(plan.unpackChecked(member), compression);
  const reader = new EntryReader();
  const entryOf = (member: number) =>
    plan.isCopied[member] ? oldEntryOf(plan, member, reader) : deltas.entryOf(member);

  const { ids } = members;
  using series = new PackSeries(target, { ids, count: ids.size, encodeWhole });
  await addInOrder(series, plan, entryOf, task);
  return await series.finish();
}

/** Adds the members in the order of their old entries, but each base before its deltas. */
async function addInOrder(
  series: PackSeries,
  { bases }: PackPlan,
  entryOf: (member: number) => NewEntry,
  task: Task,
): Promise<void> {
  const isAdded = new Uint8Array(bases.length);
  const chain: number[] = [];
  task.begin("Writing the pack", bases.length);
  for (let next = 0; next < bases.length; next++) {
    for (let member = next; member >= 0 && !isAdded[member]; member = bases[member]) {
      chain.push(member);
    }
    while (chain.length > 0) {
      const member = chain.pop()!;
      isAdded[member] = 1;
      await series.add(member, entryOf(member));
      if (task.tick()) await task.pause();
    }
  }
}

/** Describes a member's old compressed data, which is read and checked as it is copied. */
function oldEntryOf(plan: PackPlan, member: number, reader: EntryReader): NewEntry {
  const { cursor } = reader;
  const source = plan.sourceOf(member);
  const packPosition = plan.members.packPositions[member];
  reader.start(source, packPosition);
  return {
    type: cursor.type,
    size: cursor.size,
    base: plan.bases[member],
    length: source.offsetOf(packPosition + 1) - cursor.dataOffset,
    pieces: reader.pieces(),
  };
}
