import type { ConnectionOptions as TlsOptions } from 'node:tls';
import { described, TaulineError } from '@tauline/core';
import { Redis, type RedisOptions } from 'ioredis';
import * as v from 'valibot';
import { evictionWarning, readInfo, tryCommands } from './requirements';

export interface RedisAddress {
  /** `redis://[user:password@]host[:port][/database]`, or `rediss://` for TLS. */
  readonly url: string;
  /** In place of one in the URL. */
  readonly password?: string;
  /** Settings for TLS, such as a certificate authority. */
  readonly tls?: TlsOptions;
}

// No message shows the value received, since it may hold a password.
export const addressOptions = {
  url: described(v.string('must be a Redis URL.'), 'The Redis server.'),
  password: described(v.optional(v.string('must be text.')), 'Its password.'),
  tls: described(v.optional(v.record(v.string(), v.unknown(), 'must be an object.')), 'Settings for TLS.'),
};

export interface Server {
  readonly settings: RedisOptions;
  /** For messages. It holds no password. */
  readonly label: string;
  readonly database: number;
}

export function serverAt({ url, password, tls }: RedisAddress): Server {
  try {
    const parts = new URL(url);
    const { protocol, hostname, pathname } = parts;
    if (!/^rediss?:$/.test(protocol) || !hostname || !/^\/?\d*$/.test(pathname) || parts.search || parts.hash)
      throw new RangeError();
    const host = hostname.replace(/^\[|\]$/g, '');
    const database = Number(pathname.slice(1));
    const settings: RedisOptions = {
      host,
      port: Number(parts.port || 6379),
      db: database,
      username: decodeURIComponent(parts.username) || undefined,
      password: password ?? (decodeURIComponent(parts.password) || undefined),
      tls:
        protocol === 'rediss:' || tls
          ? { ...(/^[\d.]+$|:/.test(host) ? {} : { servername: host }), ...tls }
          : undefined,
    };
    return { settings, label: parts.host, database };
  } catch {
    const form = 'redis://[user:password@]host[:port][/database], or rediss:// for TLS';
    throw new TaulineError('bad-option', `The Redis URL must read ${form}. Percent-encode signs in a password.`);
  }
}

export function redisFailure({ label, settings: { password } }: Server, error: unknown): TaulineError {
  if (error instanceof TaulineError) return error;
  const said =
    error instanceof Error ? error.message || (error as NodeJS.ErrnoException).code || error.name : String(error);
  const reason = /WRONGPASS|NOAUTH/.test(said) ? 'the password is missing or wrong' : said.replace(/\.$/, '');
  // The error itself is no `cause`, since it holds the command that was sent.
  const message = `Cannot use Redis at ${label}: ${password ? reason.replaceAll(password, '***') : reason}.`;
  return new TaulineError('redis-unavailable', message, { kind: 'failure' });
}

/** The work's result, or nothing if it takes longer. Time in which this thread was busy does not count. */
export async function within<Value>(seconds: number, work: Promise<Value>): Promise<Value | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => {
    let left = 10;
    timer = setInterval(() => --left <= 0 && resolve(undefined), 100 * seconds);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    clearInterval(timer);
  }
}

/** A command's result. A server that is silent for too long is an error. */
export async function bounded<Value>(seconds: number, command: Promise<Value>): Promise<Value> {
  const result = await within(
    seconds,
    command.then((value) => ({ value })),
  );
  if (!result) throw new Error('it does not answer');
  return result.value;
}

/** Connects a client and runs its first commands. On failure the client is closed. */
async function open<Value>(
  client: Redis,
  server: Server,
  seconds: number,
  begin: (client: Redis) => Promise<Value>,
): Promise<Value> {
  // The error event has the reason, where the promise says only that the connection is closed.
  let fault: unknown = undefined;
  client.on('error', (error) => (fault ??= error));
  try {
    const value = await bounded(
      seconds,
      client.connect().then(() => begin(client)),
    );
    if (fault) throw fault;
    return value;
  } catch (error) {
    client.disconnect();
    throw redisFailure(server, fault ?? error);
  }
}

const RETRY_MILLISECONDS = { step: 50, most: 1000 };

/** A connection to a server that has what BullMQ needs. */
export interface Link {
  /** It and its duplicates are opened again whenever they are lost, as when Redis closes those that are idle. */
  readonly connection: Redis;
  /** Set if the server may evict keys. */
  readonly warning: string | undefined;
  close(): void;
}

export async function connect(server: Server, seconds: number): Promise<Link> {
  let persists = false;
  const retryStrategy = (attempts: number): number | null =>
    persists ? Math.min(attempts * RETRY_MILLISECONDS.step, RETRY_MILLISECONDS.most) : null;
  const settings = { lazyConnect: true, maxRetriesPerRequest: null, retryStrategy, disconnectTimeout: 100 };
  // The ready check of ioredis asks for INFO too, and writes to the console if it is refused.
  const scout = new Redis({ ...server.settings, ...settings, enableReadyCheck: false });
  const info = await open(scout, server, seconds, readInfo);
  scout.disconnect();
  const connection = new Redis({ ...server.settings, ...settings });
  await open(connection, server, seconds, tryCommands);
  persists = true;
  return {
    connection,
    warning: evictionWarning(info, server.label),
    close() {
      persists = false;
      connection.disconnect();
    },
  };
}
