import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { DataSource } from '../../src';
import { startService } from '../examples/service';
import { projectRoot } from '../support/folders';
import { BUILD_TIMEOUT_MS, installedProject, linkDependencies, tarball } from '../support/package';
import { outputOf } from '../support/run';

jest.setTimeout(BUILD_TIMEOUT_MS);

describe('the packed tarball in a Nest 12 application', () => {
  let cwd: string;
  const node = (...args: string[]): Promise<string> => outputOf(process.execPath, args, { cwd });

  beforeAll(async () => {
    const nest = ['common', 'core', 'platform-express', 'terminus'].map((name) => [`@nestjs/${name}`, '^12']);
    const dependencies = { ...Object.fromEntries(nest), 'reflect-metadata': '^0.2', rxjs: '^7' };
    const decorators = { experimentalDecorators: true, emitDecoratorMetadata: true };
    const compilerOptions = { strict: true, module: 'node20', types: ['node'], skipLibCheck: true, ...decorators };
    cwd = await installedProject(await tarball(), {
      'package.json': JSON.stringify({ private: true, type: 'module', dependencies }),
      'tsconfig.json': JSON.stringify({ compilerOptions, files: ['main.ts'] }),
      'main.ts': readFileSync(join(__dirname, 'nest-12-application.ts'), 'utf8'),
    });
    linkDependencies(
      cwd,
      ['chdb', '@types/node'].filter((name) => !existsSync(join(cwd, 'node_modules', name))),
    );
    await node(join(projectRoot, 'node_modules/typescript/bin/tsc'));
  });

  it('serves requests, and stores what its writer holds on SIGTERM', async () => {
    const service = await startService(`exec "${process.execPath}" main.js`, cwd, {});
    try {
      expect((await service.post('/visits', { id: 7 })).status).toBe(201);
      expect(await service.post('/visits', { id: -1 })).toMatchObject({ status: 400, body: { property: 'id' } });
      expect((await service.get('/visits/7')).status).toBe(404);
      expect((await service.get('/health')).body).toMatchObject({
        status: 'ok',
        info: { clickhouse: { status: 'up' } },
      });
    } finally {
      await service.stop();
    }
    const db = await new DataSource({ url: `embedded:${join(cwd, 'data')}`, database: 'site' }).initialize();
    expect(await db.query('SELECT id FROM visits').finally(() => db.destroy())).toEqual([{ id: 7 }]);
  });

  it('loads by import and by require without terminus, a Redis or PostgreSQL client, or another ORM', async () => {
    rmSync(join(cwd, 'node_modules/@nestjs/terminus'), { recursive: true });
    const others = ['ioredis', 'pg', 'typeorm', '@mikro-orm/core', 'class-transformer'];
    expect(others.filter((name) => existsSync(join(cwd, 'node_modules', name)))).toEqual([]);
    const compare = `const { ColonnadeModule } = require('colonnade-orm/nestjs');
      import('colonnade-orm/nestjs').then((entry) => console.log(entry.ColonnadeModule === ColonnadeModule, ColonnadeModule.name))`;
    expect(await node('--input-type=commonjs', '-e', compare)).toBe('true ColonnadeModule\n');
  });
});
