// Lists the refs that a query has asked for by pattern.
import type { Steps } from "../../core/steps.ts";
import { warnOfBroken, warnOfDangling } from "../../repository/refs/broken.ts";
import type { Ref } from "../../repository/refs/refs.ts";
import type { LocalRepository } from "../../repository/repository.ts";

/** Returns the part of a pattern before its first wildcard, which all its matches start with. */
export function fixedStartOf(pattern: string): string {
  return pattern.split(/[*?[\\]/, 1)[0];
}

/** Lists the wanted refs under a prefix, and warns of those that are broken or dangling. */
export function* listWantedRefs(
  { refs, warn }: LocalRepository,
  prefix: string,
  isWanted: (name: string) => boolean = () => true,
): Steps<Ref[]> {
  // A folder that cannot be read may hide refs that are wanted, whatever its own name is.
  const mayMatter = (name: string) => isWanted(name) || prefix.startsWith(`${name}/`);
  const listed = yield* refs.listInSteps(
    prefix,
    (ref) => {
      if (mayMatter(ref.name)) warnOfBroken(warn)(ref);
    },
    (name, target) => {
      if (isWanted(name)) warnOfDangling(warn)(name, target);
    },
  );
  return listed.filter(({ name }) => isWanted(name));
}
