import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { HOST, USER } from '../../src/testing/config';
import { startEngine } from '../../src/testing/engine-process';
import { randomPassword } from '../../src/testing/kept-login';
import { plainQuery } from './plain-query';
import { startOnFreePorts } from './processes';

export interface TestUser {
  /** Such as `SELECT, INSERT ON shop.*`. Default: everything. */
  grants?: string[];
  /** The settings of the user's profile. */
  settings?: Record<string, string | number>;
  /** The XML inside the profile's `<constraints>`. */
  constraints?: string;
  /** Names from `roles`. */
  roles?: string[];
  /** A name from `quotas`. */
  quota?: string;
  /** More XML inside the user's element. */
  xml?: string;
}

export interface CurrentServerOptions {
  /** Beside `app`, who may do everything, and `reader`, who has `readonly=1`. */
  users?: Record<string, TestUser>;
  /** The grants of each role. */
  roles?: Record<string, string[]>;
  /** The XML inside `<quotas>`. */
  quotas?: string;
  /** More XML for the server's own file. `shard` makes a `<shard>` on this server, for `<remote_servers>`. */
  config?: string | ((shard: (database?: string) => string) => string);
}

/** The engine of `startServer`, with users and the cluster `local`. Replicated tables can be created but not written. */
export interface CurrentServer {
  /** As the user who may do everything. */
  readonly url: string;
  readonly port: number;
  /** The password of every user. */
  readonly password: string;
  urlOf(user: string): string;
  /** Runs SQL without the ORM and gives the answer as tab-separated text. */
  query(sql: string): Promise<string>;
  /** Ends the process as a crash would. Its data stays. */
  kill(): Promise<void>;
  /** Kills the server if it runs, then starts it on the same ports and data. */
  restart(): Promise<void>;
  /** Ends the process and removes its data. */
  stop(): Promise<void>;
}

const element = (name: string, content: unknown): string => `<${name}>${String(content)}</${name}>`;
const each = <T>(items: Record<string, T>, content: (item: T, name: string) => unknown): string =>
  Object.entries(items)
    .map(([name, item]) => element(name, content(item, name)))
    .join('');
const grantsXml = (grants: string[]): string =>
  element('grants', grants.map((grant) => element('query', `GRANT ${grant}`)).join(''));

function userXml({ grants, roles, quota = 'default', xml = '' }: TestUser, name: string, password: string): string {
  const parts = { password, networks: element('ip', HOST), profile: `${name}_profile`, quota };
  return each(parts, String) + (grants || roles ? grantsXml([...(grants ?? []), ...(roles ?? [])]) : '') + xml;
}

function profileXml([name, { settings = {}, constraints = '' }]: [string, TestUser]): string {
  return element(`${name}_profile`, each({ profile: 'default', ...settings, constraints }, String));
}

export function startCurrentServer(options: CurrentServerOptions = {}): Promise<CurrentServer> {
  return startOnFreePorts(2, async ([port, tcpPort]) => {
    const password = randomPassword();
    const users = { app: {}, reader: { settings: { readonly: 1 } }, ...options.users };
    const shard = (database?: string): string => {
      const replica = { host: HOST, port: tcpPort, user: USER, password, default_database: database ?? '' };
      return element('shard', element('replica', each(replica, String)));
    };
    const own = typeof options.config === 'function' ? options.config(shard) : (options.config ?? '');
    const defaults = Object.entries({
      zookeeper: element('implementation', 'testkeeper'),
      macros: each({ shard: 1, replica: 'one' }, String),
      remote_servers: element('local', shard()),
    }).filter(([name]) => !own.includes(`<${name}>`));
    const extra = {
      users: each<TestUser>(users, (user, name) => userXml(user, name, password)),
      profiles: Object.entries<TestUser>(users).map(profileXml).join(''),
      roles: each(options.roles ?? {}, grantsXml),
      quotas: options.quotas,
      server: own + each(Object.fromEntries(defaults), String),
    };
    const folder = await mkdtemp(join(tmpdir(), 'colonnade-clickhouse-'));
    const removeData = (): Promise<void> => rm(folder, { recursive: true, force: true });
    const launch = () => startEngine({ folder, port, tcpPort, password, extra });
    let engine: Awaited<ReturnType<typeof launch>> | undefined = await launch().catch(async (error: unknown) => {
      await removeData();
      throw error;
    });
    const kill = async (): Promise<void> => {
      const running = engine;
      engine = undefined;
      if (running) process.kill(running.pid, 'SIGKILL');
      await running?.ended;
    };
    const urlOf = (user: string): string => `http://${user}:${password}@${HOST}:${port}`;
    return {
      url: urlOf(USER),
      port,
      password,
      urlOf,
      query: (sql) => plainQuery(urlOf(USER), sql),
      kill,
      async restart() {
        await kill();
        engine = await launch();
      },
      stop: () => kill().then(removeData),
    };
  });
}
