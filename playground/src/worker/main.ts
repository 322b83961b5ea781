// The worker. The page sends it one request at a time.
import { TaulineError } from '@tauline/core';
import type { Reply, Request, Services } from '../services';
import { catalogue } from './catalogue';
import { cells, inspect } from './data';
import { chart, report, run } from './outcomes';
import { predictionForm } from './predict';
import { table, tableFile } from './tables';

const services: Services = { catalogue, inspect, cells, run, chart, table, tableFile, report, predictionForm };

function send(reply: Reply): void {
  postMessage(reply);
}

onmessage = async ({ data: { service, args } }: MessageEvent<Request>) => {
  try {
    send({ value: await (services[service] as (...values: unknown[]) => Promise<unknown>)(...args) });
  } catch (error) {
    const message = error instanceof Error ? error.message : String(error);
    send({ failure: { message, code: error instanceof TaulineError ? error.code : undefined } });
  }
};
