// Turns revisions, such as `v1.2^{commit}~3`, into objects.
import { fromHex, isHex, toHex } from "../../core/bytes.ts";
import type { Code } from "../../core/codes.ts";
import { failure, type GitchunkError, MissingObjectError } from "../../core/errors.ts";
import { isFullId } from "../../core/hash.ts";
import { COMMIT, type ObjectType, TREE, TYPE_NAMES } from "../../objects/object.ts";
import { followTags } from "../../objects/tag.ts";
import { warnOfBroken } from "../../repository/refs/broken.ts";
import type { BrokenRef, Ref, ScannedRef } from "../../repository/refs/refs.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import type { Commits } from "../query/commits.ts";
import { findUpstream } from "./upstream.ts";

/** An object that exists. */
export interface Target {
  readonly id: Uint8Array;
  readonly type: ObjectType;
}

/** The refs that a short name may stand for. */
interface NamedRefs {
  readonly refs: Ref[];
  readonly broken: BrokenRef[];
}

/** Matches one suffix of a revision: `^{type}`, `~n` or `^n`. */
const SUFFIX = /\^\{([a-z]*)\}|([~^])(\d*)/g;
const REVISION = new RegExp(`^([^~^]*)((?:${SUFFIX.source})*)$`);
/** Matches what turns the name of a branch into that of its upstream. */
const UPSTREAM_MARK = /@\{(?:u|upstream)\}(?=$|[~^])/i;
/** Matches reflogs and `@{push}`, `<revision>:<path>`, and searches of commit messages. */
const UNSUPPORTED = /@\{|:|\^\{\//;
const MIN_SHORT_ID = 4;
/** Tells a ref's name from that of another file in the Git directory, such as `config`. */
const REF_LIKE = /^(?:refs\/|main-worktree\/|worktrees\/.*HEAD$|[A-Z_]*HEAD$)/;
const SHALLOW_HINT = "this clone is shallow, so fetch it first";

/** Throws a `TypeError` unless a caller gave a string as a revision. */
export function requireRevision(revision: string): void {
  if (typeof revision === "string") return;
  throw new TypeError(`Cannot resolve the revision ${revision}: expected a string`);
}

/** Lists the full names that a short ref name may stand for, in Git's order of precedence. */
export function refCandidates(name: string): string[] {
  const folders = ["", "refs/", "refs/tags/", "refs/heads/", "refs/remotes/"];
  return [...folders.map((folder) => folder + name), `refs/remotes/${name}/HEAD`];
}

/** Resolves revisions for one query. */
export class Resolver {
  readonly #repo: LocalRepository;
  readonly #commits: Commits;
  /** The names that were looked up, so that each means one thing throughout the query. */
  readonly #named = new Map<string, NamedRefs>();

  constructor(repo: LocalRepository, commits: Commits) {
    this.#repo = repo;
    this.#commits = commits;
  }

  /** Returns the loaded commit that a revision leads to. `wantsCommit` is as for `object`. */
  commit(revision: string, wantsCommit = false): number {
    return this.#toCommit(this.object(revision, wantsCommit), revision);
  }

  /**
   * Returns the object that a revision names. With `wantsCommit`, a commit wins an ambiguous short
   * ID.
   */
  object(revision: string, wantsCommit = false): Target {
    requireRevision(revision);
    if (UNSUPPORTED.test(revision.replace(UPSTREAM_MARK, ""))) {
      const reason = 'reflogs, "@{push}", searches and "<revision>:<path>" are not supported';
      throw revisionError("unsupported-revision", revision, reason);
    }
    const [, name, suffixes] = REVISION.exec(revision) ?? [];
    if (!name) throw revisionError("unknown-revision", revision, "it is not well formed");

    const fitting = typesThatTake(suffixes || (wantsCommit ? "^{commit}" : ""));
    let target = this.#start(name, fitting, revision);
    for (const [, type, step, count] of suffixes.matchAll(SUFFIX)) {
      target = step === undefined
        ? this.#convert(target, type, revision)
        : this.#ancestor(target, step, count === "" ? 1 : Number(count), revision);
    }
    return target;
  }

  /**
   * Returns the object that a ref of a group leads to, through any tags. As in Git, a commit that
   * the graph lists is taken to exist, which spares thousands of refs a search of the packs.
   */
  peelRef(ref: ScannedRef): Target {
    const { graph, objects, isParanoid } = this.#commits;
    try {
      const { id, peeled } = ref;
      if (peeled !== undefined && objects.replacements.isEmpty) {
        this.requireObject(id);
        return this.peel(this.#identify(peeled));
      }
      if (!isParanoid && graph !== undefined && graph.find(id) >= 0) return { id, type: COMMIT };
      return this.peel(this.#identify(id));
    } catch (error) {
      throw withNote(error, ` (the ref ${ref.name} leads to it)`);
    }
  }

  /** Returns the object that a ref names, which may be a tag. */
  objectOfRef(ref: Ref): Target {
    try {
      return this.#identify(fromHex(ref.id));
    } catch (error) {
      throw withNote(error, ` (the ref ${ref.name} leads to it)`);
    }
  }

  /** Follows tags until it reaches an object that is not a tag. */
  peel(target: Target): Target {
    const { store, replacements } = this.#commits.objects;
    return followTags(store, target, (id) => this.#identify(id), (id) => replacements.apply(id));
  }

  /** Throws unless an object exists. The graph is no proof: it goes on listing pruned commits. */
  requireObject(id: Uint8Array): void {
    const { store, replacements } = this.#commits.objects;
    if (!store.has(replacements.apply(id))) throw this.#missing(id);
  }

  /** Returns the object that a revision names before its suffixes. */
  #start(name: string, fitting: readonly ObjectType[], revision: string): Target {
    const { id, ref } = this.#lookUp(this.#followUpstream(name, revision), fitting, revision);
    if (ref !== undefined) return this.objectOfRef({ name: ref, id });
    try {
      return this.#identify(fromHex(id));
    } catch (error) {
      throw withNote(error, this.#commits.objects.isShallow ? `; ${SHALLOW_HINT}` : "");
    }
  }

  /** Replaces `<branch>@{upstream}` with the ref that it stands for. Other names stay. */
  #followUpstream(name: string, revision: string): string {
    if (!UPSTREAM_MARK.test(name)) return name;
    const upstream = findUpstream(this.#repo, name.replace(UPSTREAM_MARK, ""));
    if ("ref" in upstream) return upstream.ref;
    throw revisionError("unknown-revision", revision, upstream.reason);
  }

  /** Finds the ID that a name stands for: a full ID, else a ref, else a short ID. */
  #lookUp(
    name: string,
    fitting: readonly ObjectType[],
    revision: string,
  ): { id: string; ref?: string } {
    if (isFullId(name, 2 * this.#repo.objects.idLength)) return { id: name };
    const { refs, broken } = this.#refsNamed(name === "@" ? "HEAD" : name);
    if (refs.length > 1) {
      this.#repo.warn(
        `The name "${name}" is ambiguous: using ${refs[0].name}, not ${refs[1].name}`,
      );
    }

    // `git describe` puts a short ID at the end of its output.
    const described = /.-g([0-9a-f]+)$/i.exec(name)?.[1];
    const id = refs[0]?.id ??
      this.#expand(described ?? name, described ? [COMMIT] : fitting, revision);
    if (id === undefined) {
      const reason = broken.length > 0 ? whyBroken(broken[0]) : this.#whyUnknown(name);
      throw revisionError("unknown-revision", revision, reason);
    }
    broken.forEach(warnOfBroken(this.#repo.warn));
    return { id, ref: refs[0]?.name };
  }

  /** Lists the sound and the broken refs that a short name may stand for, by precedence. */
  #refsNamed(shortName: string): NamedRefs {
    const known = this.#named.get(shortName);
    if (known !== undefined) return known;
    const refs: Ref[] = [];
    const broken: BrokenRef[] = [];
    for (const name of refCandidates(shortName)) {
      if (!this.#repo.refs.has(name)) continue;
      const id = this.#repo.refs.resolve(name);
      if (id !== undefined) refs.push({ name, id });
      if (id !== undefined || !REF_LIKE.test(name)) continue;
      const ref = this.#repo.refs.brokenRef(name);
      if (ref !== undefined) broken.push(ref);
    }
    this.#named.set(shortName, { refs, broken });
    return { refs, broken };
  }

  /** Explains why a name stands for nothing, with a hint where there is one. */
  #whyUnknown(name: string): string {
    const { refs } = this.#repo;
    const branch = name === "HEAD" ? refs.currentBranch() : undefined;
    if (branch) return `${branch} has no commits yet`;
    for (const candidate of refCandidates(name).filter((it) => REF_LIKE.test(it))) {
      const target = refs.symbolicTarget(candidate);
      if (target !== undefined) return `${candidate} points to ${target}, which does not exist`;
    }
    const reason = `no ref or object is named "${name}"`;
    // A CI checkout has the other branches as remote-tracking ones, if at all.
    if (refs.resolve(`refs/remotes/origin/${name}`)) {
      return `${reason}, but "origin/${name}" exists`;
    }
    return this.#commits.objects.isShallow ? `${reason}; ${SHALLOW_HINT}` : reason;
  }

  /** Expands a short ID. Among several objects, the one of a `fitting` type wins. */
  #expand(prefix: string, fitting: readonly ObjectType[], revision: string): string | undefined {
    if (prefix.length < MIN_SHORT_ID || !isHex(prefix)) return undefined;
    const ids = this.#repo.objects.idsWithPrefix(prefix);
    if (ids.length <= 1) return ids[0];
    const targets = ids.map((id) => this.#identify(fromHex(id)));
    const fits = targets.filter((target) => fitting.includes(this.peel(target).type));
    if (fits.length === 1) return toHex(fits[0].id);
    const candidates = targets.map(({ id, type }) => `${TYPE_NAMES[type]} ${toHex(id)}`);
    const reason = `the short ID is ambiguous: it could be ${candidates.join(" or ")}`;
    throw revisionError("ambiguous-revision", revision, reason);
  }

  /** Finds the type of an object, and throws if it is missing. */
  #identify(id: Uint8Array): Target {
    const { graph, objects } = this.#commits;
    const { store, replacements } = objects;
    if (graph !== undefined && graph.find(id) >= 0) {
      this.requireObject(id);
      return { id, type: COMMIT };
    }
    const type = store.typeOf(replacements.apply(id));
    if (type === undefined) throw this.#missing(id);
    return { id, type };
  }

  #missing(id: Uint8Array): MissingObjectError {
    const source = this.#commits.objects.replacements.apply(id);
    const error = new MissingObjectError(toHex(source), this.#repo.objectDir);
    if (source !== id) error.message += ` (a replace ref puts it in place of ${toHex(id)})`;
    return error;
  }

  /** Applies `^{type}`. */
  #convert(target: Target, wanted: string, revision: string): Target {
    if (wanted === "object" || wanted === TYPE_NAMES[target.type]) return target;
    const peeled = this.peel(target);
    if (wanted === "" || wanted === TYPE_NAMES[peeled.type]) return peeled;
    if (wanted !== "tree") throw wrongType(revision, peeled, wanted);
    return { id: this.#commits.tree(this.#toCommit(peeled, revision)).slice(), type: TREE };
  }

  /** Applies `~count` or `^count`. */
  #ancestor(target: Target, step: string, count: number, revision: string): Target {
    const commits = this.#commits;
    // `~n` takes n steps to the first parent, `^n` one step to parent n, and `^0` none.
    const steps = step === "~" ? count : Math.min(count, 1);
    const index = step === "~" ? 0 : count - 1;
    let commit = this.#toCommit(target, revision);
    for (let taken = 0; taken < steps; taken++) {
      if (taken > commits.size) throw commits.cycleError(commit);
      if (index >= commits.parentCount(commit)) throw this.#noParent(commit, index, revision);
      commit = commits.load(commits.parent(commit, index));
    }
    this.requireObject(commits.id(commit));
    return { id: commits.id(commit), type: COMMIT };
  }

  #noParent(commit: number, index: number, revision: string): GitchunkError {
    const id = this.#commits.hex(commit);
    if (this.#commits.isCut(commit)) {
      const reason = `this shallow clone ends at ${id}; deepen it with "git fetch --unshallow"`;
      return revisionError("too-shallow", revision, reason);
    }
    const parent = index === 0 ? "parent" : `parent number ${index + 1}`;
    return revisionError("unknown-revision", revision, `the commit ${id} has no ${parent}`);
  }

  #toCommit(target: Target, revision: string): number {
    const peeled = this.peel(target);
    if (peeled.type !== COMMIT) throw wrongType(revision, peeled, "commit");
    return this.#commits.load(this.#commits.numberOf(peeled.id));
  }
}

/** Lists the types that win an ambiguous short ID, because the first suffix calls for them. */
function typesThatTake(suffixes: string): ObjectType[] {
  if (suffixes.startsWith("^{tree}")) return [COMMIT, TREE];
  return /^(~|\^(?!\{)|\^\{commit)/.test(suffixes) ? [COMMIT] : [];
}

/** Adds to the message of an error, if it is about a missing object. */
function withNote(error: unknown, note: string): unknown {
  if (error instanceof MissingObjectError) error.message += note;
  return error;
}

function whyBroken({ name, file, reason }: BrokenRef): string {
  return `the ref ${name} in "${file}" is broken: ${reason}`;
}

function wrongType(revision: string, { id, type }: Target, wanted: string): GitchunkError {
  const reason = `${toHex(id)} is a ${TYPE_NAMES[type]}, expected a ${wanted}`;
  return revisionError("wrong-object-type", revision, reason);
}

function revisionError(code: Code, revision: string, reason: string): GitchunkError {
  return failure(code, `Cannot resolve the revision "${revision}": ${reason}`);
}
