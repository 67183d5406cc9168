import { setTimeout as sleep } from 'node:timers/promises';
import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import { DataSource as TypeOrm } from 'typeorm';
import { ColonnadeModule, ColonnadeSyncModule, type ColonnadeSyncOptions } from '../../src/nestjs';
import { Sync, TypeOrmSource } from '../../src/sync';
import { Gate, interferingSource } from './support/faults';
import { accountMirrors } from './support/mirrors';
import { Rig } from './support/rig';
import { describeWithStorages } from './support/servers';
import { account, Account } from './support/shop';

describeWithStorages('ColonnadeSyncModule', () => {
  const rig = new Rig();
  const clickHouse = (name?: string) =>
    ColonnadeModule.forRoot({ name, url: 'embedded:', database: rig.db.database, entities: accountMirrors });

  async function application(optionsFor: (postgres: TypeOrm) => Partial<ColonnadeSyncOptions>) {
    const module = await Test.createTestingModule({
      imports: [
        TypeOrmModule.forRoot({ type: 'postgres', url: rig.servers.postgresUrl, entities: [Account] }),
        clickHouse(),
        ColonnadeSyncModule.forRootAsync({
          inject: [TypeOrm],
          useFactory: (postgres: TypeOrm) => ({
            source: new TypeOrmSource(postgres),
            storage: rig.storage('Redis'),
            intervalMs: 10,
            onError: (error) => rig.errors.push(error),
            ...optionsFor(postgres),
          }),
        }),
      ],
    }).compile();
    return module.init();
  }

  it('captures and syncs while the application runs, and finishes its round before the databases close', async () => {
    const gate = new Gate();
    const app = await application((postgres) => ({
      source: interferingSource(new TypeOrmSource(postgres), (_, read) => gate.pass().then(read)),
    }));
    await app.get(TypeOrm).manager.save(Account, account('a'));
    await gate.reached;
    const closed = app.close();
    await sleep(50);
    gate.open();
    await closed;
    expect(rig.errors).toEqual([]);
    await rig.expectInStep();
  });

  it('only captures when worker is false', async () => {
    const app = await application(() => ({ worker: false }));
    await app.get(TypeOrm).manager.save(Account, account('a'));
    await sleep(50);
    expect(await app.get(Sync).status()).toMatchObject([{ pending: 1, lastSyncTime: undefined }]);
    await app.close();
  });

  it('writes to the DataSource that it names', async () => {
    const options = { source: new TypeOrmSource(rig.typeOrm), storage: rig.storage(), worker: false };
    const app = await Test.createTestingModule({
      imports: [clickHouse('analytics'), ColonnadeSyncModule.forRoot({ ...options, dataSource: 'analytics' })],
    }).compile();
    await rig.seed(2);
    expect(await app.get(Sync).runOnce()).toEqual({ synced: 2, pending: 0 });
    await app.close();
    await rig.expectInStep();
  });
});
