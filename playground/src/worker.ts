import { tauline } from '@tauline/all';
import {
  counted,
  describeOptions,
  listSome,
  parseOptionText,
  type OptionInfo,
  type Progress,
  type Warning,
} from '@tauline/core';
import { readOptions, readTable, type Table } from '@tauline/io';
import { reportOf } from '@tauline/plot';
import type { DataSource, Entries, Reply, Request, Services } from './messages';

const runtime = tauline.untyped;
// The name of a sheet may look like a number, as 01 does, and must stay as it was typed.
const readingInfos = describeOptions(readOptions).map((info): OptionInfo =>
  info.name === 'sheet' ? { ...info, types: ['string'] } : info,
);

function send(reply: Reply): void {
  postMessage(reply);
}

async function optionsOf(entries: Entries, infos: readonly OptionInfo[]): Promise<Record<string, unknown>> {
  const options: Record<string, unknown> = {};
  for (const info of infos.filter(({ name }) => Object.hasOwn(entries, name))) {
    const entry = entries[info.name];
    if (typeof entry === 'string') options[info.name] = parseOptionText(entry, info);
    else if (info.role === 'fit') options[info.name] = runtime.load(await entry.text());
    else options[info.name] = (await readTable({ name: entry.name, contents: entry })).frame;
  }
  return options;
}

async function read({ file, reading }: DataSource): Promise<Table> {
  return readTable(
    { name: file.name, contents: file },
    { ...(await optionsOf(reading, readingInfos)), skipUnreadable: true },
  );
}

function leftOut({ unreadable }: Table): Warning[] {
  return [...unreadable].map(([name, { code, message }]) => ({
    code,
    message: `Left out the column "${name}". ${message}`,
  }));
}

const services: Services = {
  catalogue: async () => ({
    models: runtime.models.map(({ name, description }) => ({
      name,
      description,
      options: runtime.describe('model', name),
    })),
    reading: readingInfos,
  }),

  async inspect(data) {
    const table = await read(data);
    const columns = `${data.file.name} has ${counted(table.frame.rowCount, 'row')}: ${listSome(table.frame.names, 40)}.`;
    return [columns, ...[...table.warnings, ...leftOut(table)].map(({ message }) => message)].join('\n');
  },

  async fit(data, model, entries) {
    const table = await read(data);
    let due = 0;
    const onProgress = (progress: Progress): void => {
      if (!progress.notice && performance.now() < due) return;
      due = performance.now() + 100;
      send({ progress });
    };
    const fit = await runtime.fit(model, table.frame, {
      ...(await optionsOf(entries, runtime.describe('model', model))),
      onProgress,
    });
    const warnings = [...table.warnings, ...leftOut(table), ...fit.warnings];
    return { report: reportOf(fit, { warnings }), saved: JSON.stringify(fit) };
  },
};

onmessage = async ({ data: { id, service, args } }: MessageEvent<Request>) => {
  try {
    send({ id, value: await (services[service] as (...values: unknown[]) => Promise<unknown>)(...args) });
  } catch (error) {
    send({ id, error: error instanceof Error ? error.message : String(error) });
  }
};
