// Moves loose objects into packs: reads them, packs them, checks the copies, and deletes them.
import { failedWith } from "../../core/errors.ts";
import { hasCode } from "../../core/codes.ts";
import { orderByKey } from "../../core/sort.ts";
import { mapInSteps, type Steps } from "../../core/steps.ts";
import { statOf, touchFile } from "../../io/files.ts";
import { syncFile } from "../../io/sync_file.ts";
import type { Kernel } from "../../io/worker_job.ts";
import { threadsFor, WorkerPool } from "../../io/worker_pool.ts";
import type { PackFolder } from "../../midx/pack_folder.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { TaskContext } from "../context.ts";
import { idOf, makeBatch, MEMBERS_PER_JOB, pathOf } from "./batch.ts";
import { isHolder, isPresent, listPacks, pinPack } from "./holders.ts";
import { CHECK, DELETE, type Members, READ } from "./kernels.ts";
import { packMembers } from "./pack.ts";

/** A thread is worth starting for this many objects. */
const OBJECTS_PER_THREAD = 2000;

/** The work on one run's loose objects. It keeps the totals, for the account. */
export class LoosePacker implements AsyncDisposable {
  readonly packed = { count: 0, created: [] as string[], bytesWritten: 0 };
  readonly deleted = { count: 0, bytesFreed: 0 };
  readonly #context: TaskContext;
  readonly #packs: PackFolder;
  readonly #workers: WorkerPool;

  /** `count` is the number of objects to come. */
  constructor(context: TaskContext, packs: PackFolder, count: number) {
    this.#context = context;
    this.#packs = packs;
    const threads = threadsFor(count, OBJECTS_PER_THREAD, context.options.threads);
    this.#workers = new WorkerPool(READ.module, Math.min(threads, countJobs(count)));
  }

  /** Deletes loose objects that a pack holds. Returns the sound ones for which its copy fails. */
  async deleteHeldBy(pack: Pack, ids: readonly string[]): Promise<string[]> {
    const sound = await this.#read(ids);
    const failed = await this.#deleteCopied(pack, sound);
    return failed.map((member) => ids[member]);
  }

  /** Packs loose objects, and deletes them where that is allowed. */
  async pack(ids: readonly string[]): Promise<void> {
    const context = this.#context;
    const { batch, members } = await this.#read(ids);
    if (members.length === 0) return;
    const names = await packMembers(context, this.#workers, { batch, members });
    this.packed.count += members.length;
    this.packed.created.push(...names);

    this.#packs.forget();
    for (const pack of names.flatMap((name) => this.#packs.get(name) ?? [])) {
      this.packed.bytesWritten += pack.size;
      const held = members.filter((member) => pack.index.ids.find(idOf(batch, member)) >= 0);
      const [failed] = await this.#deleteCopied(pack, { batch, members: held });
      if (failed === undefined || !isPresent(pack)) continue;
      const copy = `its copy in "${pack.pathOf(".pack")}"`;
      const message = `Cannot delete "${pathOf(batch, failed)}": ${copy} cannot be counted on`;
      context.report({ code: "damaged-pack", message });
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#workers[Symbol.asyncDispose]();
  }

  /** Reads objects, and returns the sound ones. It reports the others. */
  async #read(ids: readonly string[]): Promise<Members> {
    const context = this.#context;
    const batch = makeBatch(context.repo, ids);
    const all = Uint32Array.from(ids.keys());
    for (
      const fault of await this.#forEach("Reading loose objects", READ, { batch, members: all })
    ) {
      if (hasCode(fault, "limit")) context.note("too-large", `${fault.message}; leaving it loose`);
      else context.report({ code: fault.code, message: `${fault.message}; leaving it as it is` });
    }
    return { batch, members: all.filter((member) => batch.types[member] !== 0) };
  }

  /**
   * Deletes the members of which a pack has an intact copy, and returns the others.
   *
   * A `git gc` may delete the pack, and count on the loose copies of its unreachable objects. It
   * heeds no lock of ours, but one that starts after the pinning leaves the pack alone. One that
   * started before either still has its `gc.pid`, or has already deleted whatever it deletes.
   */
  async #deleteCopied(pack: Pack, { batch, members }: Members): Promise<number[]> {
    const context = this.#context;
    if (members.length === 0 || !context.mayDelete()) return [];
    if (!isHolder(pack)) return [...members];
    const failed = await this.#findBadCopies(pack, { batch, members });
    const copied = without(members, failed);
    const shadowed = await this.#findShadowed(pack, { batch, members: copied });
    const dispensable = without(copied, shadowed);
    if (dispensable.length === 0) return failed;

    using pin = pinPack(pack, context.repo);
    if (pin === undefined || !context.mayDelete()) return [];
    if (!isPresent(pack) || !freshen(pack)) return [...members];
    for (const ending of [".pack", ".idx"]) syncFile(pack.pathOf(ending));
    await this.#delete({ batch, members: dispensable });
    // Git may have freshened a loose copy at the last moment, in place of writing it again.
    freshen(pack);
    return failed;
  }

  /** Unpacks members from a pack that lists them, and returns those for which that fails. */
  async #findBadCopies(pack: Pack, input: Members): Promise<number[]> {
    const { directory, name, size, mtime } = pack;
    return await this.#forEach("Checking packed copies", CHECK, {
      batch: input.batch,
      members: await this.#context.task.run(inPackOrder(pack, input)),
      pack: { directory, name, size, mtime },
    });
  }

  /**
   * Finds and reports the members that have a damaged copy in a pack other than `holder`. Of the
   * packs in a multi-pack-index Git tries only one for an object, and after that the loose file. So
   * that file may be all that keeps the object readable.
   */
  async #findShadowed(holder: Pack, { batch, members }: Members): Promise<number[]> {
    const context = this.#context;
    let shadowed: number[] = [];
    for (const pack of listPacks(this.#packs).filter(({ name }) => name !== holder.name)) {
      const listed = await context.task.run(listedIn(pack, { batch, members }));
      if (listed.length === 0) continue;
      const failed = await this.#findBadCopies(pack, { batch, members: listed });
      const file = pack.pathOf(".pack");
      // A pack that Git has deleted meanwhile is in no one's way.
      if (failed.length === 0 || !statOf(file) || !statOf(pack.pathOf(".idx"))) continue;
      shadowed = shadowed.concat(failed);
      const others = failed.length > 1 ? ` and ${failed.length - 1} more` : "";
      const message = `Cannot delete "${pathOf(batch, failed[0])}"${others}: "${file}" has a ` +
        'damaged copy, which Git may try in place of a sound one; run "gitchunk doctor --deep"';
      context.report({ code: "damaged-pack", message });
    }
    return shadowed;
  }

  async #delete(input: Members): Promise<void> {
    const faults = await this.#forEach("Deleting loose objects", DELETE, input);
    for (const fault of faults) this.#context.report(fault);
    const left = new Set(faults.map(({ member }) => member));
    for (const member of input.members.filter((member) => !left.has(member))) {
      this.deleted.count++;
      this.deleted.bytesFreed += input.batch.fileSizes[member];
    }
  }

  /** Runs a kernel over some members, and joins the lists that its jobs give. */
  async #forEach<Input extends Members, Item>(
    phase: string,
    kernel: Kernel<Input, Item[]>,
    input: Input,
  ): Promise<Item[]> {
    const { task } = this.#context;
    const lists: Item[][] = [];
    task.begin(phase, input.members.length);
    try {
      await this.#workers.run(kernel, {
        input,
        count: countJobs(input.members.length),
        task,
        collect(job: number, items: Item[]): number {
          lists[job] = items;
          return MEMBERS_PER_JOB;
        },
      });
    } catch (error) {
      // No worker may go on deleting once the pin is gone.
      await this.#workers[Symbol.asyncDispose]();
      throw error;
    }
    return lists.flat();
  }
}

function countJobs(members: number): number {
  return Math.ceil(members / MEMBERS_PER_JOB);
}

function without(members: Uint32Array, excluded: readonly number[]): Uint32Array {
  const isExcluded = new Set(excluded);
  return members.filter((member) => !isExcluded.has(member));
}

/** Picks the members that a pack's index lists. */
function* listedIn({ index }: Pack, { batch, members }: Members): Steps<Uint32Array> {
  const positions = yield* mapInSteps(
    [...members],
    (member) => index.ids.find(idOf(batch, member)),
  );
  return members.filter((_, nth) => positions[nth] >= 0);
}

/** Sorts members by their offsets in a pack, in which order each delta finds its base cached. */
function* inPackOrder({ index }: Pack, { batch, members }: Members): Steps<Uint32Array> {
  const offsetOf = (member: number) => index.offsetAt(index.ids.find(idOf(batch, member)));
  const offsets = yield* mapInSteps([...members], offsetOf);
  const order = yield* orderByKey(Float64Array.from(offsets));
  return order.map((nth) => members[nth]);
}

/**
 * Sets a pack's time to now, and tells whether that worked. Git prunes an unreachable object by the
 * time of its pack, which must therefore be no earlier than that of the loose copy.
 */
function freshen(pack: Pack): boolean {
  try {
    touchFile(pack.pathOf(".pack"));
    return true;
  } catch (error) {
    if (failedWith(error, "io", "not-found")) return false;
    throw error;
  }
}
