export interface NodePorts {
  http: number;
  tcp: number;
  interserver: number;
}

export interface ClusterLayout {
  zooKeeperPort: number;
  members: NodePorts[];
}

const LOOPBACK = '127.0.0.1';

function tag(name: string, ...content: (string | number)[]): string {
  return `<${name}>${content.join('')}</${name}>`;
}

function address(name: string, port: number): string {
  return tag(name, tag('host', LOOPBACK), tag('port', port));
}

function account(name: string, password: string, profile: string): string {
  const networks = tag('networks', tag('ip', LOOPBACK));
  return tag(name, tag('password', password), tag('profile', profile), tag('quota', 'default'), networks);
}

export function usersXml(): string {
  return tag(
    'yandex',
    tag('users', account('default', '', 'default'), account('app', 'secret', 'default'), account('reader', '', 'read')),
    tag('profiles', tag('default'), tag('read', tag('readonly', 1))),
    tag('quotas', tag('default')),
  );
}

function clusterXml(ports: NodePorts, { zooKeeperPort, members }: ClusterLayout): string {
  const replicas = members.map((member) => address('replica', member.tcp));
  return [
    tag('interserver_http_host', LOOPBACK),
    tag('interserver_http_port', ports.interserver),
    tag('zookeeper', address('node', zooKeeperPort)),
    tag('distributed_ddl', tag('path', '/clickhouse/ddl')),
    tag('macros', tag('shard', 1), tag('replica', `node${members.indexOf(ports) + 1}`)),
    tag(
      'remote_servers',
      tag('replicas', tag('shard', tag('internal_replication', 'true'), ...replicas)),
      tag('shards', ...replicas.map((replica) => tag('shard', replica))),
    ),
  ].join('');
}

export function nodeXml(folder: string, ports: NodePorts, cluster?: ClusterLayout): string {
  return tag(
    'yandex',
    tag('path', `${folder}/data/`),
    tag('listen_host', LOOPBACK),
    tag('http_port', ports.http),
    tag('tcp_port', ports.tcp),
    tag('keep_alive_timeout', 10),
    tag('users_config', 'users.xml'),
    tag('default_profile', 'default'),
    tag('mark_cache_size', 256 * 2 ** 20),
    tag('logger', tag('console', 1), tag('level', 'warning')),
    tag('query_log', tag('database', 'system'), tag('table', 'query_log'), tag('flush_interval_milliseconds', 200)),
    cluster ? clusterXml(ports, cluster) : '',
  );
}

export function zooKeeperConfig(folder: string, port: number): string {
  const settings = {
    dataDir: `${folder}/data`,
    clientPortAddress: LOOPBACK,
    clientPort: port,
    tickTime: 500,
    forceSync: 'no',
    'admin.enableServer': false,
  };
  return Object.entries(settings)
    .map(([name, value]) => `${name}=${value}\n`)
    .join('');
}
