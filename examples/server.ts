// Answers questions about one repository's history as JSON, from one handle that stays open:
//   deno run --allow-read --allow-net=127.0.0.1 examples/server.ts <repository> [<port>]
//
//   GET /merge-base?revision=main&revision=dev
//   GET /count?revision=main..dev
//   GET /commits?revision=main&path=README.md
//   GET /last-modified?revision=main&path=docs
import {
  countCommits,
  GitchunkError,
  lastModified,
  listCommits,
  mergeBases,
  openRepository,
  type Repository,
} from "../mod.ts";

const MAX_COMMITS = 100;

/** The errors that are the asker's fault. Their messages are safe to send back. */
const BAD_QUESTIONS = ["unknown-revision", "ambiguous-revision", "unsupported-revision"];

/** Starts on the answer to a request, if its path is known. It stops if the asker goes away. */
function answer(repo: Repository, { url, signal }: Request): Promise<unknown> | undefined {
  const { pathname, searchParams } = new URL(url);
  const revisions = searchParams.has("revision") ? searchParams.getAll("revision") : ["HEAD"];
  const paths = searchParams.getAll("path");
  switch (pathname) {
    case "/merge-base":
      return revisions.length < 2 ? undefined : mergeBases(repo, revisions, { signal });
    case "/count":
      return countCommits(repo, revisions, { paths, signal });
    case "/commits":
      return Array.fromAsync(
        listCommits(repo, revisions, { paths, maxCount: MAX_COMMITS, signal }),
      );
    case "/last-modified":
      return lastModified(repo, { revision: revisions[0], paths, signal });
  }
}

async function respond(repo: Repository, request: Request): Promise<Response> {
  try {
    const result = await answer(repo, request);
    if (result !== undefined) return Response.json(result);
    return Response.json({ error: "No such question" }, { status: 404 });
  } catch (error) {
    if (!(error instanceof GitchunkError)) throw error;
    if (BAD_QUESTIONS.includes(error.code)) {
      return Response.json({ code: error.code, error: error.message }, { status: 400 });
    }
    // Other messages name the server's files.
    console.error(error.message);
    return Response.json({ code: error.code }, { status: 422 });
  }
}

const [path = ".", port = "8000"] = Deno.args;
using repo = await openRepository(path, { onWarning: console.warn });
const server = Deno.serve({
  hostname: "127.0.0.1",
  port: Number(port),
  onListen: ({ port }) => console.log(`http://127.0.0.1:${port}`),
}, (request) => respond(repo, request));
await server.finished;
