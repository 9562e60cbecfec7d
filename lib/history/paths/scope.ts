// Decides, one folder at a time, which entries of a tree a pathspec asks for.
import { MODE_TREE } from "../../objects/tree.ts";
import { findByName } from "./path_tree.ts";
import type { Pathspec } from "./pathspec.ts";
import { PatternRest } from "./pattern.ts";
import type { PathRequest } from "./request.ts";

/** A request with wildcards, and what is left of them in a folder. */
interface OpenPattern {
  readonly request: PathRequest;
  readonly rest: PatternRest;
}

/**
 * What a pathspec asks for in one folder. A file is selected if a request matches it and no
 * exclusion does. A name matches all that is below it too, while a pattern must match a file's
 * whole path.
 */
export class PathScope {
  /** The requests that spell out the folder's path, if any. Patterns count with their text. */
  readonly names: Pathspec | undefined;
  /** Whether every file in the folder is selected, at any depth. */
  readonly isWhole: boolean;
  /** Whether a request names the folder or one above it. */
  readonly #isIncluded: boolean;
  /** Whether an exclusion does. */
  readonly #isExcluded: boolean;
  readonly #patterns: readonly OpenPattern[];
  /** The scopes of the subfolders in `names`, which a walk enters at commit after commit. */
  #named: Map<Pathspec, PathScope> | undefined;

  /** Returns the scope of the root tree. Without a pathspec, it selects everything. */
  static atTop(pathspec: Pathspec | undefined): PathScope {
    const patterns = (pathspec?.all ?? []).flatMap((request) =>
      request.pattern ? { request, rest: PatternRest.atTop(request.pattern) } : []
    );
    // Exclusions alone are taken from the whole repository.
    const isIncluded = pathspec === undefined || pathspec.selected || !pathspec.hasInclusion;
    return new PathScope(pathspec, patterns, isIncluded, pathspec?.excludes(MODE_TREE) ?? false);
  }

  private constructor(
    names: Pathspec | undefined,
    patterns: readonly OpenPattern[],
    isIncluded: boolean,
    isExcluded: boolean,
  ) {
    this.names = names;
    this.#patterns = patterns;
    this.#isIncluded = isIncluded;
    this.#isExcluded = isExcluded;
    this.isWhole = isIncluded && !isExcluded && !names?.hasExclusion &&
      patterns.every(({ request, rest }) => !request.isExclusion || rest.isDead);
  }

  /** Whether no file in the folder can be selected, at any depth. */
  get isEmpty(): boolean {
    if (this.#isExcluded) return true;
    if (this.#isIncluded || this.names?.hasInclusion) return false;
    return this.#patterns.every(({ request, rest }) => request.isExclusion || rest.isDead);
  }

  /**
   * Is the same for two folders only if the same paths are selected in them. A folder in `names`
   * is like no other, and has no key.
   */
  get key(): string | undefined {
    if (this.isWhole) return "";
    if (this.names !== undefined) return undefined;
    const patterns = this.#patterns.map(({ request, rest }) => `${request.index} ${rest.key}`);
    return `${this.#isIncluded} ${this.#isExcluded} ${patterns.join(";")}`;
  }

  /** Tells whether the name `bytes[start..end]` is of no interest. It allocates nothing. */
  ignores(bytes: Uint8Array, start: number, end: number): boolean {
    if (this.#isIncluded || this.#patterns.length > 0) return false;
    return this.names === undefined || findByName(this.names.children, bytes, start, end) < 0;
  }

  /**
   * Tells whether an entry is selected. As in Git, a folder is selected if a request leads through
   * it, and an exclusion removes only what is in a folder, not its own entry.
   */
  selects(name: Uint8Array, mode: number): boolean {
    if (this.isWhole) return true;
    if (this.#isExcluded) return false;
    const node = this.names?.child(name);
    const isNamed = mode === MODE_TREE ? node?.hasInclusion : node?.selects(mode);
    if (!this.#isIncluded && !isNamed && !this.#matches(name, false)) return false;
    return mode === MODE_TREE || !(node?.excludes(mode) || this.#matches(name, true));
  }

  /** Whether Git looks into every subfolder, as it does wherever a pattern's fixed part fits. */
  get searchesFolders(): boolean {
    return !this.#isExcluded && this.#patterns.some(({ request }) => !request.isExclusion);
  }

  /** Lists the requests whose patterns match an entry. */
  patternsMatching(name: Uint8Array): PathRequest[] {
    return this.#patterns.filter(({ rest }) => rest.matches(name)).map(({ request }) => request);
  }

  /** Returns the scope of a subfolder. */
  enter(name: Uint8Array): PathScope {
    if (this.isWhole && this.names === undefined && this.#patterns.length === 0) return this;
    const node = this.names?.child(name);
    if (node === undefined) return this.#inner(name, undefined);
    this.#named ??= new Map();
    const scope = this.#named.get(node) ?? this.#inner(name, node);
    this.#named.set(node, scope);
    return scope;
  }

  #inner(name: Uint8Array, node: Pathspec | undefined): PathScope {
    const patterns = this.#patterns.flatMap(({ request, rest: outer }) => {
      const rest = outer.enter(name);
      return rest ? { request, rest } : [];
    });
    const isIncluded = this.#isIncluded || (node?.selects(MODE_TREE) ?? false);
    const isExcluded = this.#isExcluded || (node?.excludes(MODE_TREE) ?? false);
    return new PathScope(node, patterns, isIncluded, isExcluded);
  }

  /** Tells whether a pattern matches an entry, among either the exclusions or the others. */
  #matches(name: Uint8Array, isExclusion: boolean): boolean {
    return this.#patterns.some(({ request, rest }) =>
      request.isExclusion === isExclusion && rest.matches(name)
    );
  }
}
