// Maps the names and addresses in commits to people's canonical ones:
// https://git-scm.com/docs/gitmailmap/2.55.0
import { decodeText } from "../../core/bytes.ts";
import { failedWith, failure, GitchunkError } from "../../core/errors.ts";
import { decodeLines } from "../../core/lines.ts";
import { linkStatOf, readBytes } from "../../io/files.ts";
import { join, resolve } from "../../io/paths.ts";
import { requireRead } from "../../io/permissions.ts";
import { BLOB } from "../../objects/object.ts";
import { MODE_TREE } from "../../objects/tree.ts";
import { expandHome } from "../../repository/config/includes.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import { trimEnd } from "./commit_text.ts";
import type { Query } from "./query.ts";
import { Trees } from "./trees.ts";

/** A person's name and address. */
export interface Identity {
  /** The name. */
  readonly name: string;
  /** The address, without its angle brackets. */
  readonly email: string;
}

/** What replaces the identities that have one address. */
interface AddressRules {
  /** For any name that has no rule of its own. */
  general: Partial<Identity>;
  readonly byName: Map<string, Partial<Identity>>;
}

/** Splits a line into a name and an address, and perhaps a second pair. The rest is a comment. */
const LINE = /^(?!#)([^<]*)<([^>]+)>(?:([^<]*)<([^>]*)>)?/;

const COMMITTED_MAILMAP = "HEAD:.mailmap";

/** The rules of any number of mailmap files. A later rule overrides an earlier one. */
export class Mailmap {
  readonly #byAddress = new Map<string, AddressRules>();

  /** Adds the rules in the lines of one file. */
  add(lines: readonly string[]): void {
    for (const line of lines) {
      const match = LINE.exec(line);
      if (match === null) continue;
      const [, firstName, firstEmail, secondName = "", secondEmail] = match;
      const name = trimName(firstName) || undefined;
      // The last address on a line is the one to look for.
      const email = secondEmail === undefined ? undefined : firstEmail;
      const rules = this.#rulesOf(secondEmail ?? firstEmail);
      const oldName = trimName(secondName);
      if (oldName !== "") {
        rules.byName.set(foldCase(oldName), { name, email });
      } else {
        rules.general = { name: name ?? rules.general.name, email: email ?? rules.general.email };
      }
    }
  }

  /** Returns the canonical name and address for those in a commit. */
  apply({ name, email }: Identity): Identity {
    const rules = this.#byAddress.get(foldCase(email));
    const canonical = rules?.byName.get(foldCase(name)) ?? rules?.general;
    return { name: canonical?.name ?? name, email: canonical?.email ?? email };
  }

  #rulesOf(email: string): AddressRules {
    const key = foldCase(email);
    const rules = this.#byAddress.get(key) ?? { general: {}, byName: new Map() };
    this.#byAddress.set(key, rules);
    return rules;
  }
}

/**
 * Reads the work tree's `.mailmap`, then `mailmap.blob`, then `mailmap.file`. One that does not
 * exist is passed over, and one that cannot be read or is not checked out gives a warning.
 */
export function readMailmap(query: Query): Mailmap {
  const { repo } = query;
  const { config, workTree } = repo;
  const isBare = workTree === undefined && config.getBoolean("core.bare") !== false;
  const blob = config.get("mailmap.blob") ?? (isBare ? COMMITTED_MAILMAP : undefined);
  const file = config.get("mailmap.file");
  const mailmap = new Mailmap();

  function addSource(source: string, read: (source: string) => Uint8Array | undefined): void {
    try {
      const lines = decodeLines(read(source) ?? new Uint8Array(0));
      mailmap.add(lines);
      const garbled = lines.findIndex(givesGarbledName);
      if (garbled < 0) return;
      repo.warn(
        `The name on line ${garbled + 1} of the mailmap "${source}" is not UTF-8, so some of its ` +
          "letters are lost; save the file as UTF-8",
      );
    } catch (error) {
      if (!(error instanceof GitchunkError)) throw error;
      repo.warn(`Ignoring the mailmap "${source}": ${error.message}`);
    }
  }

  addSource(join(workTree ?? "", ".mailmap"), (path) => {
    const bytes = workTree === undefined ? undefined : readTrackedFile(path);
    if (bytes === undefined && blob === undefined) requireNoneCommitted(query);
    return bytes;
  });
  if (blob) addSource(blob, (name) => readBlob(query, name));
  if (file) addSource(file, (path) => readConfiguredFile(repo, path));
  return mailmap;
}

/** Tells whether a line is a rule whose canonical name has bytes that could not be decoded. */
function givesGarbledName(line: string): boolean {
  return LINE.exec(line)?.[1].includes("\ufffd") ?? false;
}

/** Reads a file of the work tree. A link is refused, since a commit could aim it anywhere. */
function readTrackedFile(path: string): Uint8Array | undefined {
  requireRead(path);
  if (linkStatOf(path)?.isSymlink) throw failure("bad-input", "it is a symbolic link");
  return readBytes(path);
}

/**
 * Throws if `HEAD` has a `.mailmap`, which the caller has found missing from the work tree. Git
 * leaves such a file out in silence, and the names then pass for canonical.
 */
function requireNoneCommitted(query: Query): void {
  if (findObject(query, COMMITTED_MAILMAP) === undefined) return;
  throw failure("not-found", "HEAD has it, but it is not checked out");
}

/** Reads the file that a setting names. A relative path starts at the top of the work tree. */
function readConfiguredFile(
  { workTree, cwd }: LocalRepository,
  setting: string,
): Uint8Array | undefined {
  const expanded = expandHome(setting);
  if (expanded === undefined) throw failure("environment", "HOME is not set, or may not be read");
  const path = resolve(workTree ?? cwd, expanded);
  requireRead(path);
  return readBytes(path);
}

/** Reads the blob that a revision or `<revision>:<path>` names, if it names anything. */
function readBlob(query: Query, name: string): Uint8Array | undefined {
  const { store, replacements } = query.commits.objects;
  const id = findObject(query, name);
  return id && store.readAs(BLOB, replacements.apply(id));
}

/** Returns the ID that a revision or `<revision>:<path>` names, if it names anything. */
function findObject(query: Query, name: string): Uint8Array | undefined {
  try {
    return resolveName(query, name);
  } catch (error) {
    if (failedWith(error, "unknown-revision")) return undefined;
    throw error;
  }
}

function resolveName(query: Query, name: string): Uint8Array | undefined {
  const [, revision, path] = /^([^:]+):(.*)$/s.exec(name) ?? [];
  if (path === undefined) return query.resolver.object(name).id;
  const trees = new Trees(query);
  let found = { id: query.resolver.object(`${revision}^{tree}`).id, mode: MODE_TREE };
  for (const [depth, part] of path.replace(/^\.\//, "").split("/").entries()) {
    const entries = found.mode === MODE_TREE ? trees.entries(found.id, depth) : [];
    const entry = entries.find((entry) => decodeText(entry.name) === part);
    if (entry === undefined) return undefined;
    found = entry;
  }
  return found.id;
}

/** Takes the white space of ASCII off both ends. */
function trimName(name: string): string {
  return trimEnd(name.replace(/^[ \t\r]+/, ""));
}

/** Lowers the letters of ASCII, which are the only ones whose case Git ignores. */
function foldCase(text: string): string {
  return text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}
