import { InvalidArgumentError, type Command } from 'commander';
import { startServer, type ServerOptions } from '../../testing';
import type { CliContext } from '../context';

function portNumber(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) < 65_536) return Number(text);
  throw new InvalidArgumentError('It must be a whole number up to 65535.');
}

function consoleUrl(url: string): string {
  const { origin, username, password } = new URL(url);
  return `${origin}/play?user=${username}&password=${password}`;
}

export function addDevCommand(program: Command, context: CliContext): void {
  program
    .command('dev')
    .description('run a local ClickHouse server until Ctrl-C (needs the packages chdb and ffi-rs)')
    .option('--port <n>', "the HTTP port (default: the folder's last port, or a free one)", portNumber)
    .option('--folder <dir>', 'keep the data and the password there (default: a temporary folder)')
    .action(async ({ port, folder }: ServerOptions) => {
      const { output, signal } = context;
      const server = await startServer({ port, folder });
      const stop = (): void => void server.stop();
      signal.addEventListener('abort', stop);
      if (signal.aborted) stop();
      output.result({ url: server.url, console: consoleUrl(server.url) }, () => {
        output.line(`CLICKHOUSE_URL=${server.url}`);
        output.line(`SQL console: ${consoleUrl(server.url)}`);
      });
      const data = folder === undefined ? 'The data is temporary; --folder keeps it.' : `The data is in ${folder}.`;
      output.note(`${data} Press Ctrl-C to stop.`);
      const failure = await server.ended;
      if (failure !== undefined) throw failure;
    });
}
