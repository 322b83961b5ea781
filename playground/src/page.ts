import { drawReport } from '@tauline/plot';
import { Engine } from './engine';
import { EXAMPLES } from './examples';
import { readFields, showFields } from './fields';
import type { DataSource, Entries, ModelInfo } from './messages';

function element<Kind extends HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

const [example, model] = ['example', 'model'].map(element<HTMLSelectElement>);
const [fit, cancel, download] = ['fit', 'cancel', 'download'].map(element<HTMLButtonElement>);
const [status, problem, result, reading] = ['status', 'error', 'result', 'reading'].map(element);
const [mainOptions, moreOptions] = ['main-options', 'more-options'].map(element);
const picker = element<HTMLInputElement>('file');
const bar = element<HTMLProgressElement>('progress');

/** What the running fit has said of the time that it will take. */
let forewarning = '';
const engine = new Engine(({ stage, done, total, notice }) => {
  Object.assign(bar, { max: total, value: done });
  if (notice) forewarning = `. ${notice}`;
  status.textContent = `Working: ${stage}${forewarning}`;
});
let file = EXAMPLES[0].file;
let saved = '';

function source(): DataSource {
  return { file, reading: readFields(reading) };
}

async function showData(chosen: File): Promise<void> {
  if (!cancel.disabled) engine.stop();
  file = chosen;
  element('data').textContent = 'Reading…';
  const text = await engine.call('inspect', source()).catch((error: Error) => error.message);
  if (file === chosen) element('data').textContent = text;
}

function showModel({ name, description, options }: ModelInfo, entries: Entries): void {
  const isMain = ({ name: option, required }: ModelInfo['options'][number]): boolean =>
    required || ['formula', 'tau', 'method', 'family'].includes(option) || option in entries;
  model.value = name;
  element('about').textContent = description;
  showFields(mainOptions, options.filter(isMain), entries);
  showFields(
    moreOptions,
    options.filter((info) => !isMain(info)),
  );
}

async function run(): Promise<void> {
  if (!cancel.disabled) return;
  cancel.disabled = false;
  download.disabled = true;
  bar.hidden = false;
  bar.removeAttribute('value');
  forewarning = '';
  status.textContent = 'Working…';
  problem.textContent = '';
  result.replaceChildren();
  try {
    const found = await engine.call('fit', source(), model.value, readFields(mainOptions, moreOptions));
    result.append(drawReport(found.report, { width: Math.max(300, Math.min(760, result.clientWidth)) }));
    saved = found.saved;
    download.disabled = false;
    status.textContent = 'Done.';
  } catch (error) {
    const { name, message } = error as Error;
    [status.textContent, problem.textContent] = name === 'AbortError' ? [message, ''] : ['', message];
  } finally {
    if (document.activeElement === cancel) fit.focus();
    cancel.disabled = true;
    bar.hidden = true;
  }
}

function save(): void {
  const href = URL.createObjectURL(new Blob([saved], { type: 'application/json' }));
  Object.assign(document.createElement('a'), { href, download: 'fit.json' }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function useOwnFile(own: File | undefined): void {
  if (!own) return;
  example.value = '';
  void showData(own);
}

function acceptDrops(): void {
  addEventListener('dragover', (event) => {
    event.preventDefault();
    document.body.classList.add('dropping');
  });
  addEventListener('dragleave', () => document.body.classList.remove('dropping'));
  addEventListener('drop', (event) => {
    event.preventDefault();
    document.body.classList.remove('dropping');
    picker.value = '';
    useOwnFile(event.dataTransfer?.files[0]);
  });
}

async function start(): Promise<void> {
  const catalogue = await engine.call('catalogue');
  const named = (name: string): ModelInfo => catalogue.models.find((each) => each.name === name) as ModelInfo;
  const showExample = (): void => {
    const chosen = EXAMPLES[Number(example.value)];
    picker.value = '';
    showFields(reading, catalogue.reading);
    showModel(named(chosen.model), chosen.entries);
    void showData(chosen.file);
  };
  model.append(...catalogue.models.map(({ name }) => new Option(name)));
  example.append(
    ...EXAMPLES.map(({ title }, k) => new Option(title, String(k))),
    Object.assign(new Option('Your file', ''), { disabled: true }),
  );
  example.onchange = showExample;
  model.onchange = () => {
    const { formula, tau } = readFields(mainOptions);
    showModel(named(model.value), { formula, tau });
  };
  picker.onchange = () => useOwnFile(picker.files?.[0]);
  reading.onchange = () => void showData(file);
  cancel.onclick = () => engine.stop();
  download.onclick = save;
  element('form').onsubmit = (event) => {
    event.preventDefault();
    void run();
  };
  acceptDrops();
  showExample();
  await run();
}

start().catch((error: Error) => (problem.textContent = error.message));
