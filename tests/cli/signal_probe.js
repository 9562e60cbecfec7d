// Preloaded into the command line. It holds a write up at its first hash, which comes under the
// lock, until the process has sent itself the signals in this module's URL and has received them.
const { signals, isStuck, hasClosedTerminal } = JSON.parse(
  decodeURIComponent(new URL(import.meta.url).search.slice(1)),
);

function receive(signal) {
  return new Promise((resolve) => {
    // A signal listener alone does not keep the process waiting.
    const keepAlive = setInterval(() => {}, 1000);
    Deno.addSignalListener(signal, function listener() {
      Deno.removeSignalListener(signal, listener);
      clearInterval(keepAlive);
      setTimeout(resolve);
    });
    Deno.kill(Deno.pid, signal);
  });
}

const digest = crypto.subtle.digest.bind(crypto.subtle);
crypto.subtle.digest = async (...args) => {
  for (const signal of signals.splice(0)) await receive(signal);
  if (isStuck) await new Promise(() => {});
  return await digest(...args);
};

if (hasClosedTerminal) {
  Deno.stderr.isTerminal = () => true;
  Deno.stderr.writeSync = () => {
    throw new Error("Input/output error (os error 5)");
  };
}
