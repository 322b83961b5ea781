// Makes one call in a new process, as a script would, and prints what it took. It runs on the packages as they ship.
import { readFileSync, writeSync } from 'node:fs';
import { deserialize } from 'node:v8';

const { model, simulation, data, options } = deserialize(readFileSync(process.argv[2]));
const started = performance.now();
const { tauline } = await import('@tauline/all');
const imported = performance.now();
/** @param {string} [notice] */
function report(notice) {
  const seconds = (performance.now() - imported) / 1000;
  const megabytes = process.resourceUsage().maxRSS / 1024;
  writeSync(1, JSON.stringify({ seconds, importSeconds: (imported - started) / 1000, megabytes, notice }));
  process.exit();
}

/**
 * Work that says it will be long is timed only until it says so.
 * @param {import('@tauline/core').Progress} progress
 */
const onProgress = ({ notice }) => notice && report(notice);
if (model) await tauline.fit(model, data, { ...options, onProgress });
else await tauline.simulate(simulation, { ...options, onProgress });
report();
