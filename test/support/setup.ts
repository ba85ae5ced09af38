import fc from "fast-check";

fc.configureGlobal({
  seed: Number(process.env.SEED ?? 7183),
  numRuns: Number(process.env.RUNS ?? 200),
});
