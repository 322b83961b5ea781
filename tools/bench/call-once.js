// Makes one call in a new process, as a script would, and prints what it took. It runs on the packages as they ship.
import { readFileSync } from 'node:fs';
import { deserialize } from 'node:v8';

const { model, simulation, data, options } = deserialize(readFileSync(process.argv[2]));
const started = performance.now();
const { tauline } = await import('@tauline/all');
const imported = performance.now();
let notice;
/** @param {import("@tauline/core").Progress} progress */
const onProgress = (progress) => (notice ??= progress.notice);
if (model) await tauline.fit(model, data, { ...options, onProgress });
else await tauline.simulate(simulation, { ...options, onProgress });
const seconds = (performance.now() - imported) / 1000;
const megabytes = process.resourceUsage().maxRSS / 1024;
console.log(JSON.stringify({ seconds, importSeconds: (imported - started) / 1000, megabytes, notice }));
