// Parses flags by Git's rules, from the same descriptions that the help is made from.
import { parseInt32, parseSize } from "../repository/config/config.ts";
import { UsageError } from "./exit.ts";

/** What each type of flag gives. A flag that is absent gives `undefined`. */
interface ValueTypes {
  /** `--x` or `--no-x`. */
  boolean: boolean;
  /** `--x=v` or `--x v`. `--no-x` unsets it, as it does the next three. */
  string: string;
  /** Signed, 32 bits, with an optional `k`, `m` or `g`. */
  integer: number;
  /** Unsigned, 64 bits, with an optional `k`, `m` or `g`. */
  size: number;
  /** A string that can be given many times. */
  list: string[];
  /** `--x=v` gives the string, `--x` gives true and `--no-x` false. */
  optional: string | boolean;
  /** Its place matters, so it stays among the operands, spelled in full. */
  operand: never;
}

/** The description of a flag. */
export interface Flag {
  readonly type: keyof ValueTypes;
  /** One line for the help. */
  readonly help: string;
  /** What the help calls its value, such as `dir`. */
  readonly value?: string;
  /** Its one-letter form. */
  readonly short?: string;
  /** The only strings that it takes. */
  readonly choices?: readonly string[];
  /** Which spelling the help shows, if not `--x`. */
  readonly shown?: "--x" | "--no-x" | "--[no-]x" | "-x";
  /** Whether `-5` sets it to 5. */
  readonly takesBareNumber?: boolean;
  /** Another flag that it cancels, so that the later of the two counts. */
  readonly unsets?: string;
  /** Whether giving it again takes it back. */
  readonly toggles?: boolean;
  /** Whether a prefix that also fits another flag means that one, as it did before this was added. */
  readonly yieldsPrefixes?: boolean;
}

/** Descriptions by long name, without the dashes. One named `no-x` takes the place of `x`'s negation. */
export type Flags = Readonly<Record<string, Flag>>;

/** The values of the flags that were given. */
export type FlagValues<F extends Flags> = {
  readonly [Name in keyof F]?: F[Name] extends { choices: readonly (infer Choice)[] }
    ? Choice | Extract<ValueTypes[F[Name]["type"]], boolean>
    : ValueTypes[F[Name]["type"]];
};

/** A command line, taken apart. */
export interface Arguments<F extends Flags> {
  readonly flags: FlagValues<F>;
  /** Everything that is not a flag, without the `--`. */
  readonly operands: string[];
  /** How many of the operands came before `--`, if that was given. */
  readonly separator: number | undefined;
}

const ANY_COMMAND: Flags = { help: { type: "boolean", short: "h", help: "Show this help" } };

/** Parses flags and operands in any order. With `-h`, `flags.help` is set and parsing stops. */
export function parseArguments<F extends Flags>(args: readonly string[], flags: F): Arguments<F> {
  const parser = new Parser(args, flags);
  let separator: number | undefined;
  while (parser.readFlags()) {
    const arg = parser.rest.shift()!;
    if (arg === "--end-of-options") {
      const end = parser.rest.indexOf("--");
      parser.operands.push(...parser.rest.splice(0, end < 0 ? Infinity : end));
    } else if (arg === "--") {
      separator = parser.operands.length;
      parser.operands.push(...parser.rest.splice(0));
    } else {
      parser.operands.push(arg);
    }
  }
  return { flags: parser.values as FlagValues<F>, operands: parser.operands, separator };
}

/** Parses the flags that come before the first operand, and returns that and all after it. */
export function parseLeadingFlags<F extends Flags>(
  args: readonly string[],
  flags: F,
): { flags: FlagValues<F> & { help?: boolean }; rest: string[] } {
  const parser = new Parser(args, flags);
  parser.readFlags();
  return { flags: parser.values as FlagValues<F>, rest: parser.rest };
}

/** Reads flags off the front of `rest` into `values`. The caller deals with the other arguments. */
class Parser {
  readonly rest: string[];
  readonly operands: string[] = [];
  readonly values: Record<string, unknown> = {};
  readonly #flags: Flags;

  constructor(args: readonly string[], flags: Flags) {
    this.rest = [...args];
    this.#flags = { ...flags, ...ANY_COMMAND };
  }

  /** Reads up to the next argument that is not a flag, and tells whether there is one. */
  readFlags(): boolean {
    while (this.rest.length > 0 && !this.values.help) {
      const arg = this.rest[0];
      if (!arg.startsWith("-") || ["-", "--", "--end-of-options"].includes(arg)) return true;
      this.rest.shift();
      if (arg.startsWith("--")) this.#readLong(arg.slice(2));
      else this.#readShort(arg.slice(1));
    }
    return false;
  }

  /** Reads a flag that was given with two dashes, which `text` lacks. */
  #readLong(text: string): void {
    const [, typed, value] = /^([^=]*)(?:=(.*))?$/s.exec(text)!;
    const spelling = this.#complete(typed);
    const negated = !Object.hasOwn(this.#flags, spelling);
    const name = negated ? spelling.slice(3) : spelling;
    const { type } = this.#flags[name];
    if (value !== undefined && (negated || type === "boolean" || type === "operand")) {
      throw new UsageError(`The option --${spelling} takes no value`);
    }
    if (!negated) this.#set(name, `--${name}`, value);
    else this.#store(name, type === "boolean" || type === "optional" ? false : undefined);
  }

  /** Returns the full spelling that is meant by a prefix. */
  #complete(typed: string): string {
    const spellings = Object.entries(this.#flags).flatMap(([name, flag]) =>
      longSpellings(name, flag)
    );
    if (spellings.includes(typed)) return typed;
    const matches = [...new Set(spellings)].filter((spelling) =>
      typed !== "" && spelling.startsWith(typed)
    );
    const preferred = matches.filter((it) => !this.#flags[it.replace(/^no-/, "")]?.yieldsPrefixes);
    if (preferred.length === 1) return preferred[0];
    if (matches.length === 1) return matches[0];
    if (matches.length === 0) throw new UsageError(`Unknown option --${typed}`);
    throw new UsageError(
      `The option --${typed} could be ${listChoices(matches.map((it) => `--${it}`))}`,
    );
  }

  /** Reads what follows one dash: a bare number, a letter with its value, or several letters. */
  #readShort(letters: string): void {
    const isNumber = /^\d+$/.test(letters);
    const match = Object.entries(this.#flags)
      .find(([, flag]) => isNumber ? flag.takesBareNumber : flag.short === letters[0]);
    if (match === undefined) throw new UsageError(`Unknown option -${[...letters][0]}`);
    const [name, flag] = match;
    const after = isNumber ? letters : letters.slice(1);
    this.#set(name, `-${letters[0]}`, after || undefined);
    if (flag.type === "boolean" && after !== "") this.#readShort(after);
  }

  /** Sets a flag. One that needs a value and has none attached takes the next argument. */
  #set(name: string, label: string, attached: string | undefined): void {
    const flag = this.#flags[name];
    if (flag.type === "operand") {
      this.operands.push(label);
    } else if (flag.type === "boolean" || (flag.type === "optional" && attached === undefined)) {
      this.#store(name, !(flag.toggles && this.values[name]));
    } else {
      const text = attached ?? this.rest.shift();
      if (text === undefined) throw new UsageError(`The option ${label} needs a value`);
      const value = convert(flag, label, text);
      const earlier = (this.values[name] ?? []) as string[];
      this.#store(name, flag.type === "list" ? [...earlier, value] : value);
    }
  }

  #store(name: string, value: unknown): void {
    const { unsets } = this.#flags[name];
    if (unsets !== undefined) delete this.values[unsets];
    this.values[name] = value;
  }
}

/** Lists the spellings that a flag has after two dashes. */
function longSpellings(name: string, { type, shown }: Flag): string[] {
  if (shown === "-x") return [];
  const canBeNegated = type !== "operand" && name !== "help" && !name.startsWith("no-");
  return canBeNegated ? [name, `no-${name}`] : [name];
}

/** Turns the text of a value into what its flag's type gives, or refuses it. */
function convert({ type, choices }: Flag, label: string, text: string): string | number {
  function refuse(expected: string): never {
    throw new UsageError(`The option ${label} is "${text}", expected ${expected}`);
  }
  if (type === "integer") return parseInt32(text) ?? refuse("a 32-bit whole number");
  if (type === "size") return parseSize(text) ?? refuse("a size such as 4096, 512k, 64m or 2g");
  return choices === undefined || choices.includes(text) ? text : refuse(listChoices(choices));
}

/** Words a choice as `a, b or c`. */
export function listChoices(words: readonly string[]): string {
  return [words.slice(0, -1).join(", "), words.at(-1)].filter(Boolean).join(" or ");
}
