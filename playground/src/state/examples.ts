import airline from '../../../test-data/airline.csv';
import airquality from '../../../test-data/airquality.csv';
import barro from '../../../test-data/barro.csv';
import wages from '../../../test-data/cps1985.csv';
import fireCounts from '../../../test-data/danish-fire-counts.csv';
import fires from '../../../test-data/danish-fires.csv';
import engel from '../../../test-data/engel.csv';
import articles from '../../../test-data/long97-articles.csv';
import mcycle from '../../../test-data/mcycle.csv';
import sleep from '../../../test-data/sleepstudy.csv';
import sp500 from '../../../test-data/sp500.csv';
import uis from '../../../test-data/uis.csv';
import type { Example } from '../logic/questions';
import { addFile, chooseFile, files, readFile } from './files';
import { isRunning, referenceTo, runForm } from './results';
import { EMPTY_SETUP, fillIn, setup } from './setup';
import { say } from './view';

const CONTENTS: Readonly<Record<string, string>> = {
  'airline.csv': airline,
  'airquality.csv': airquality,
  'barro.csv': barro,
  'cps1985.csv': wages,
  'danish-fire-counts.csv': fireCounts,
  'danish-fires.csv': fires,
  'engel.csv': engel,
  'long97-articles.csv': articles,
  'mcycle.csv': mcycle,
  'sleepstudy.csv': sleep,
  'sp500.csv': sp500,
  'uis.csv': uis,
};

/** Opens an example's data beside the user's own, with an empty form. */
async function openExample(name: string): Promise<void> {
  const known = [...files.value.values()].find(({ data, isExample }) => isExample && data.name === name);
  const fileId = known?.data.fileId ?? addFile(name, new Blob([CONTENTS[name]]), true);
  if (!known?.summary || known.data.reading.length > 0) await readFile(fileId, {});
  chooseFile(fileId);
  setup.value = EMPTY_SETUP;
}

export async function tryExample({ steps }: Example): Promise<void> {
  if (isRunning.value) return say('Another job is running. Wait for it, or cancel it.');
  const references = new Map<string, string>();
  for (const { file, method, entries } of steps) {
    await openExample(file);
    fillIn(
      method,
      Object.fromEntries(Object.entries(entries).map(([name, text]) => [name, references.get(text) ?? text])),
    );
    const result = await runForm();
    if (!result) return;
    references.set(`@${references.size + 1}`, referenceTo(result));
  }
}
