import type { ConnectionOptions as TlsOptions } from 'node:tls';
import { described, TaulineError } from '@tauline/core';
import { Redis, type RedisOptions } from 'ioredis';
import * as v from 'valibot';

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

/** An open connection. With `persist` it is opened again whenever it is lost. */
export async function connect(server: Server, seconds: number, persist: boolean): Promise<Redis> {
  let opened = false;
  let fault: unknown = undefined;
  const retryStrategy = (): number | null => (persist && opened ? 1000 : null);
  const client = new Redis({
    ...server.settings,
    lazyConnect: true,
    maxRetriesPerRequest: null,
    retryStrategy,
    disconnectTimeout: 100,
  });
  client.on('error', (error) => (fault ??= error));
  try {
    if (
      !(await within(
        seconds,
        client.connect().then(() => client.ping()),
      ))
    )
      throw new Error('it does not answer');
    if (fault) throw fault;
    opened = true;
    return client;
  } catch (error) {
    client.disconnect();
    throw redisFailure(server, fault ?? error);
  }
}
