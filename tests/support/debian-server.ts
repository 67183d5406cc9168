import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { nodeXml, usersXml, zooKeeperConfig, type ClusterLayout, type NodePorts } from './debian-config';
import { plainQuery } from './plain-query';
import { startOnFreePorts, startServerProcess, type ServerProcess } from './processes';

const SERVER = '/usr/sbin/clickhouse-server';
const ZOOKEEPER_JARS = ['/usr/share/java/zookeeper.jar', '/usr/share/java/slf4j-simple.jar'];

export const hasDebianCluster = existsSync(SERVER) && existsSync(ZOOKEEPER_JARS[0]);

/** A server with the users `default` (no password), `app` (password `secret`) and `reader` (readonly=1). */
export interface ClickHouseNode {
  readonly url: string;
  readonly port: number;
  /** Runs SQL without the ORM and gives the answer as tab-separated text. */
  query(sql: string): Promise<string>;
  /** Ends the process as a crash would. Its data stays. */
  kill(): Promise<void>;
  /** Kills the node if it runs, then starts it on the same ports and data. */
  restart(): Promise<void>;
  /** Ends the process and removes its data. */
  stop(): Promise<void>;
}

/** Two nodes in the clusters `replicas` (one shard) and `shards` (two), with the macros {shard} and {replica}. */
export interface ClickHouseCluster {
  readonly nodes: readonly [ClickHouseNode, ClickHouseNode];
  stop(): Promise<void>;
}

/** Starts ZooKeeper and two of Debian's ClickHouse servers on free loopback ports. */
export function startCluster(): Promise<ClickHouseCluster> {
  return startOnFreePorts(7, async ([zooKeeperPort, ...ports]) => {
    const layout = { zooKeeperPort, members: [nodePorts(ports), nodePorts(ports.slice(3))] };
    const stopZooKeeper = await launchZooKeeper(zooKeeperPort);
    const nodes: ClickHouseNode[] = [];
    const stop = async (): Promise<void> => {
      await Promise.all(nodes.map((node) => node.stop()));
      await stopZooKeeper();
    };
    try {
      for (const member of layout.members) nodes.push(await launchNode(member, layout));
    } catch (error) {
      await stop();
      throw error;
    }
    return { nodes: [nodes[0], nodes[1]], stop };
  });
}

function nodePorts([http, tcp, interserver]: number[]): NodePorts {
  return { http, tcp, interserver };
}

async function launchNode(ports: NodePorts, cluster: ClusterLayout): Promise<ClickHouseNode> {
  const folder = await mkdtemp(join(tmpdir(), 'colonnade-clickhouse-'));
  await mkdir(join(folder, 'data'));
  await writeFile(join(folder, 'users.xml'), usersXml());
  await writeFile(join(folder, 'config.xml'), nodeXml(folder, ports, cluster));

  const url = `http://127.0.0.1:${ports.http}`;
  // A member of a cluster is ready once it has made the queue of ON CLUSTER statements.
  const probe = "SELECT count() FROM system.zookeeper WHERE path = '/clickhouse/ddl'";
  const launch = (): Promise<ServerProcess> =>
    startServerProcess({
      command: SERVER,
      args: [`--config-file=${join(folder, 'config.xml')}`],
      logFile: join(folder, 'server.log'),
      isReady: () => plainQuery(url, probe, 2000).then(() => true),
    });

  let server = await removingOnFailure(folder, launch());
  return {
    url,
    port: ports.http,
    query: (sql) => plainQuery(url, sql),
    kill: () => server.kill(),
    async restart() {
      await server.kill();
      server = await launch();
    },
    stop: () => discard(server, folder),
  };
}

async function launchZooKeeper(port: number): Promise<() => Promise<void>> {
  const folder = await mkdtemp(join(tmpdir(), 'colonnade-zookeeper-'));
  const config = join(folder, 'zoo.cfg');
  await writeFile(config, zooKeeperConfig(folder, port));
  const quickStart = ['-Xmx256m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];
  const starting = startServerProcess({
    command: 'java',
    args: [...quickStart, '-cp', ZOOKEEPER_JARS.join(':'), 'org.apache.zookeeper.server.ZooKeeperServerMain', config],
    logFile: join(folder, 'server.log'),
    isReady: () => zooKeeperServes(port),
  });
  const server = await removingOnFailure(folder, starting);
  return () => discard(server, folder);
}

// An open port is not enough: a node that connects before ZooKeeper serves crashes on its first ON CLUSTER.
async function zooKeeperServes(port: number): Promise<boolean> {
  const socket = connect(port, '127.0.0.1');
  socket.setTimeout(1000, () => socket.destroy());
  socket.write('srvr');
  return (await text(socket)).includes('Mode:');
}

async function removingOnFailure(folder: string, starting: Promise<ServerProcess>): Promise<ServerProcess> {
  try {
    return await starting;
  } catch (error) {
    await discard(undefined, folder);
    throw error;
  }
}

async function discard(server: ServerProcess | undefined, folder: string): Promise<void> {
  await server?.kill();
  await rm(folder, { recursive: true, force: true });
}
