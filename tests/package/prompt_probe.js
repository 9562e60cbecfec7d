// Preloaded to show where Deno would prompt on a terminal: at each access that it has to refuse.
for (const name of ["openSync", "readFileSync", "statSync", "mkdirSync"]) {
  const original = Deno[name];
  Deno[name] = (...args) => {
    try {
      return original(...args);
    } catch (error) {
      if (error instanceof Deno.errors.NotCapable) console.log(`prompt for ${args[0]}`);
      throw error;
    }
  };
}
