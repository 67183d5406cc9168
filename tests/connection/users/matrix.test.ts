import { inspect } from 'node:util';
import { DataSource, type DataSourceOptions } from '../../../src';
import type { TestUser } from '../../support/current-server';
import { CHPROXY, type Gateway } from '../../support/fault-proxy';
import { plainQuery } from '../../support/plain-query';
import { isDeep } from '../../support/run-mode';
import { describeWithServer } from '../../support/servers';
import { useProxiedServer } from '../../support/transports';
import { CHANGES, INSERTS, migrations, Note, Order, ORDERS, READS, type Operation } from './operations';

jest.setTimeout(240_000);

type Values = Record<string, string | number>;

const NULLS: Values = {
  data_type_default_nullable: 1,
  aggregate_functions_null_for_empty: 1,
  empty_result_for_aggregation_by_empty_set: 1,
  group_by_use_nulls: 1,
  join_use_nulls: 1,
};
const UNSAFE_INSERTS: Values = {
  async_insert: 1,
  insert_deduplicate: 0,
  deduplicate_insert: 'disable',
  input_format_null_as_default: 1,
  input_format_native_allow_types_conversion: 1,
};
const PROFILES: Record<string, Values> = {
  plain: {},
  cache: { use_query_cache: 1 },
  limits: { limit: 2, max_result_rows: 3, result_overflow_mode: 'break' },
  offset: { offset: 1 },
  caps: { max_result_rows: 7, max_rows_to_read: 5000 },
  nulls: NULLS,
  dialect: { transform_null_in: 1, prefer_column_name_to_alias: 1, join_default_strictness: 'ANY', extremes: 1 },
  native: {
    output_format_native_encode_types_in_binary_format: 1,
    input_format_native_decode_types_in_binary_format: 1,
    output_format_native_write_json_as_string: 1,
    output_format_native_use_flattened_dynamic_and_json_serialization: 1,
  },
  inserts: { ...UNSAFE_INSERTS, wait_for_async_insert: 0, input_format_defaults_for_omitted_fields: 0 },
  pinned_inserts: { async_insert: 1, input_format_native_allow_types_conversion: 1, input_format_null_as_default: 1 },
  pinned_no_wait: { async_insert: 1, wait_for_async_insert: 0 },
  pinned_nulls: NULLS,
  pinned_limit: { limit: 2 },
  pinned_cache: { use_query_cache: 1 },
};
const KINDS = {
  reader: { grants: ['SELECT ON shop.*'], may: READS },
  writer: { grants: ['SELECT, INSERT ON shop.*'], may: { ...READS, ...INSERTS } },
  owner: { grants: ['ALL ON shop.*', 'TABLE ENGINE ON MergeTree'], may: { ...READS, ...INSERTS, ...CHANGES } },
};
const ROUTES: Record<string, Gateway | undefined> = {
  directly: undefined,
  'through a gateway that drops parameters': { passes: CHPROXY },
  'through a gateway that strips headers': { stripsHeaders: true },
};
const ALL: Record<string, Operation> = KINDS.owner.may;

const pairs = Object.keys(PROFILES).flatMap((profile) =>
  (Object.keys(KINDS) as (keyof typeof KINDS)[]).map((kind) => ({ kind, profile })),
);
const users = Object.fromEntries(
  pairs.map(({ kind, profile }): [string, TestUser] => {
    const settings = PROFILES[profile];
    const pinned = profile.startsWith('pinned') ? Object.keys(settings) : [];
    const constraints = pinned.map((name) => `<${name}><const/></${name}>`).join('');
    return [
      `${kind}_${profile}`,
      { grants: KINDS[kind].grants, settings: { ...settings, ...(kind === 'reader' && { readonly: 1 }) }, constraints },
    ];
  }),
);
const everyCase = pairs.flatMap((pair) =>
  Object.keys(ROUTES).flatMap((route) => [false, true].map((compression) => ({ ...pair, route, compression }))),
);
/** `test:deep` runs every case. These have each profile, and each kind of user on each route. */
const someCases = Object.keys(PROFILES).map((profile, index) => ({
  profile,
  kind: (['owner', 'reader', 'writer', 'owner', 'reader', 'owner', 'writer'] as const)[index % 7],
  route: Object.keys(ROUTES)[(index + 1) % 3],
  compression: index % 2 === 0,
}));
/** The handshake has to notice the gateway in another way here. */
const WITHOUT_SYSTEM_TABLES = {
  profile: 'pinned_cache',
  kind: 'owner',
  route: Object.keys(ROUTES)[1],
  compression: false,
} as const;

describeWithServer('every operation, as real users with awkward profiles', () => {
  const { server, proxy } = useProxiedServer({ users });
  const seen = (sql: string): Promise<string> => plainQuery(`${server().url}?database=shop`, sql);
  const open = (options: DataSourceOptions): Promise<DataSource> =>
    new DataSource({ database: 'shop', entities: [Order, Note], migrations, retry: false, ...options }).initialize();
  const plain = new Map<string, unknown>();

  beforeAll(async () => {
    await using db = await open({ url: server().url, synchronize: true });
    await db.getRepository(Order).insert(ORDERS);
    for (const [name, operation] of Object.entries(ALL)) plain.set(name, await operation(db, seen));
    expect(plain.get('find')).toEqual(ORDERS);
  });

  it.each(isDeep ? everyCase : [...someCases, WITHOUT_SYSTEM_TABLES])(
    'is right or says why not for $kind with the profile $profile, $route (compression: $compression)',
    async ({ kind, profile, route, compression }) => {
      const gateway = ROUTES[route];
      proxy().gateway = gateway ?? {};
      const namesSetting = new RegExp(`\\b(${Object.keys(PROFILES[profile]).join('|') || '$^'})\\b`);
      // The application's own queries stay under the profile's caps.
      const mayBeRefused = kind === 'reader' || /^(pinned|caps|limits)/.test(profile);
      const url = (gateway ? proxy() : server()).url;
      let db: DataSource;
      try {
        db = await open({ url, username: `${kind}_${profile}`, compression });
      } catch (error) {
        // Only a profile that spoils every answer may keep a user out.
        expect([kind, profile, (error as Error).message]).toEqual([
          'reader',
          expect.stringMatching(/^(offset|native)$/),
          expect.stringMatching(namesSetting),
        ]);
        return;
      }
      const wrong: Record<string, string> = {};
      for (const [name, operation] of Object.entries(ALL)) {
        // The profile is meant for the SQL that the application writes.
        if (name === 'raw SQL' && profile === 'offset') continue;
        const isGranted = name in KINDS[kind].may && name !== 'getParts';
        try {
          const result = await operation(db, seen);
          if (inspect(result, { depth: null }) !== inspect(plain.get(name), { depth: null }))
            wrong[name] = inspect(result, { depth: 2, breakLength: Infinity });
        } catch (error) {
          const { message } = error as Error;
          const isExplained =
            (!isGranted && /the grant|readonly/i.test(message)) || (mayBeRefused && namesSetting.test(message));
          if (!isExplained) wrong[name] = message;
        }
      }
      await db.destroy();
      expect(wrong).toEqual({});
    },
  );
});
