import { isNotFound } from "./files.ts";

const MAX_ATTEMPTS = 8;

/**
 * Runs a job, and again each time that a file vanishes under it, as packs do under a repack. The
 * job must list the files afresh each time.
 */
export async function retryWhileFilesVanish<T>(job: () => Promise<T>): Promise<T> {
  for (let attempt = 1;; attempt++) {
    try {
      return await job();
    } catch (error) {
      if (!isNotFound(error) || attempt === MAX_ATTEMPTS) throw error;
    }
  }
}
