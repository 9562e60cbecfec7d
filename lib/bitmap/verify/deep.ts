import { toHex } from "../../core/bytes.ts";
import { type Code, hasCode } from "../../core/codes.ts";
import { GitchunkError } from "../../core/errors.ts";
import { errorAt, type Finding } from "../../core/finding.ts";
import type { ChainPosition } from "../../layers/chain.ts";
import { TYPE_NAMES } from "../../objects/object.ts";
import type { BitOrder } from "../bit_order.ts";
import { type Bits, countBits, hasBit, newBits, nextBit, xorOf } from "../bits.ts";
import { resolveAll } from "../chain.ts";
import { applyEwah } from "../ewah.ts";
import { OBJECT_TYPES } from "../format.ts";
import type { BitmapLayer } from "../layer.ts";
import { ReachBuilder } from "../write/builder.ts";
import { type BuildContext, LayerCommits } from "../write/commits.ts";
import { ObjectFacts } from "../write/object_facts.ts";
import { RecipeMaker } from "../write/recipes.ts";
import { withGraftsOf } from "./grafts.ts";

/** Checks the top owner's bitmap against a walk of the objects. Its structure must be sound. */
export async function checkBitmapDeeply(
  context: BuildContext,
  file: BitmapLayer,
): Promise<Finding[]> {
  const findings: Finding[] = [];
  try {
    const sets = resolveAll(file, file.scanEntries(), context.bitmaps.bitOrder.count);
    await compareWithWalk(await withGraftsOf(context, sets), file, findings);
  } catch (error) {
    if (!(error instanceof GitchunkError) || hasCode(error, "permission")) throw error;
    findings.push(errorAt({ file: file.name }, "bitmap-walk", error.message));
  }
  return findings;
}

/** Builds each of a bitmap's sets afresh, and adds a finding for each that differs. */
async function compareWithWalk(
  context: BuildContext,
  file: BitmapLayer,
  findings: Finding[],
): Promise<void> {
  const { task } = context;
  const { bitOrder } = context.bitmaps;
  const entries = file.scanEntries();
  const commits = new LayerCommits(context);
  const facts = new ObjectFacts(bitOrder);
  const commitAt = (position: ChainPosition) => bitOrder.idOf(bitOrder.bitOf(position));

  const rows = new Set<number>();
  task.begin("Finding commits");
  for (const { position } of entries) rows.add(await commits.add(commitAt(position)));
  const newestFirst = await task.run(commits.ownNewestFirst());
  const builder = await ReachBuilder.prepare(context, commits, newestFirst, facts);

  function compare(code: Code, offset: number, what: string, stored: Bits, real: Bits): void {
    const difference = describeDifference(bitOrder, stored, real);
    if (difference) {
      findings.push(errorAt({ file: file.name, offset }, code, `${what} ${difference}`));
    }
  }

  for (const type of OBJECT_TYPES) {
    const stored = newBits(bitOrder.count);
    const what = `the bitmap of ${TYPE_NAMES[type]}s`;
    file.addType(type, stored);
    compare("bitmap-type", file.typeOffsets[type - 1], what, stored, facts.ofType(type));
  }

  const reaches = await builder.buildAll(await task.run(new RecipeMaker(commits).add(rows)));
  for (const [{ position, offset }, stored] of resolveAll(file, entries, bitOrder.count)) {
    const id = commitAt(position);
    const real = newBits(bitOrder.count);
    applyEwah(reaches.get(commits.table.rowOf(id))!, 0, real, "or");
    compare("bitmap-reach", offset, `the bitmap of ${toHex(id)}`, stored, real);
    if (task.tick(0)) await task.pause();
  }
}

/** Names the first object in which a stored set differs from the real one, if there is one. */
function describeDifference(bitOrder: BitOrder, stored: Bits, real: Bits): string | undefined {
  const wrong = xorOf(stored, real, new Int32Array(real.length));
  const first = nextBit(wrong, 0);
  if (first < 0) return undefined;
  const fault = hasBit(real, first) ? "lacks" : "wrongly has";
  return `${fault} ${toHex(bitOrder.idOf(first))} (wrong bits: ${countBits(wrong)})`;
}
