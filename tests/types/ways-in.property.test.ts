import { types } from 'node:util';
import fc from 'fast-check';
import { Column, Engine, Equal, In, t, Table, type FieldType } from '../../src';
import { jsonForm } from '../../src/types/plain-values';
import { parseType } from '../../src/types/names/parse-type';
import { useDatabase } from '../support/database';
import { embedded } from '../support/engines';
import { runs } from '../support/run-mode';
import { documents, guessable } from './documents/random-documents';
import { randomTypes, scalarTypes, texts } from './random-types';

const settings = { allow_suspicious_low_cardinality_types: 1, allow_suspicious_variant_types: 1 };
const db = useDatabase(embedded, { settings });

/** Another way to write a value. Its type may take it for the same value, take it for another, or refuse it. */
function respell(value: unknown, pick: () => number): unknown {
  const oneOf = (...spellings: unknown[]) => spellings[pick() % spellings.length];
  if (types.isDate(value)) {
    const [iso, seconds] = [value.toISOString(), Math.floor(value.getTime() / 1000)];
    const texts = [iso, iso.slice(0, 10), iso.slice(0, 19).replace('T', ' '), iso.replace('Z', '999+05:45')];
    return oneOf(...texts, seconds, String(seconds), BigInt(seconds));
  }
  if (typeof value === 'string' && /^\d{4}-\d\d-\d\d/.test(value)) {
    const day = value.slice(0, 10);
    return oneOf(
      new Date(value),
      day.replaceAll('-', '/'),
      `${day}T23:30:00-08:00`,
      `${day} 02:30`,
      value.slice(0, -1),
    );
  }
  if (typeof value === 'string')
    return oneOf(value, value, value.toUpperCase(), ` ${value}`, Number(value), value.slice(0, -3));
  if (typeof value === 'number') return oneOf(String(value), value.toExponential(), value / 3, -value, value + 1);
  if (typeof value === 'bigint') return oneOf(String(value), Number(value), value + 1n, `${value}.0`);
  if (typeof value === 'boolean') return oneOf(Number(value), String(value));
  if (typeof value !== 'object' || value === null || types.isUint8Array(value)) return jsonForm(value);
  if (Array.isArray(value)) return value.map((item) => respell(item, pick));
  if (types.isMap(value)) return [...value].map((entry) => respell(entry, pick));
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, respell(item, pick)]));
}

const timestamps = fc.date({ min: new Date('0000-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });
const looseScalars = fc.oneof(
  guessable,
  texts,
  timestamps,
  fc.double(),
  fc.integer(),
  fc.nat(3),
  fc.bigInt(),
  fc.boolean(),
);
const looseValues = fc.letrec((tie) => ({
  any: fc.oneof(
    { maxDepth: 2 },
    looseScalars,
    fc.constant(null),
    fc.array(tie('any'), { maxLength: 2 }),
    fc.dictionary(texts, tie('any'), { maxKeys: 2, noNullPrototype: true }),
  ),
})).any;

const pairOf = (type: FieldType, inputs: fc.Arbitrary<unknown>) => inputs.map((input) => ({ type, input }));
const vectors = fc.tuple(fc.constantFrom(t.Int8, t.BFloat16, t.Float32, t.Float64), fc.integer({ min: 1, max: 20 }));

const cases = fc.oneof(
  randomTypes.chain(({ type, samples }) =>
    pairOf(
      type,
      samples.map(({ value }) => value),
    ),
  ),
  ...[randomTypes, scalarTypes].map((source) =>
    source.chain(({ type, samples }) =>
      pairOf(
        type,
        fc
          .tuple(samples, fc.infiniteStream(fc.nat()))
          .map(([{ value }, picks]) => respell(value, () => picks.next().value)),
      ),
    ),
  ),
  scalarTypes.chain(({ type }) => pairOf(type, looseScalars)),
  fc.oneof(
    pairOf(t.JSON(), documents),
    pairOf(t.Dynamic, looseValues),
    pairOf(t.Variant(t.UInt8, t.Date, t.DateTime64(3), t.String, t.Array(t.Float64)), looseValues),
    vectors.chain(([element, length]) =>
      pairOf(
        t.QBit(element, length),
        fc.array(element === t.Int8 ? fc.integer({ min: -128, max: 127 }) : fc.float(), {
          minLength: length,
          maxLength: length,
        }),
      ),
    ),
    fc
      .constantFrom(t.UInt8, t.Int32, t.BFloat16, t.Float32)
      .chain((item) =>
        pairOf(
          t.Array(item).asTypedArray(),
          fc.oneof(fc.uint8Array(), fc.float32Array({ size: 'medium' }), fc.array(fc.integer())),
        ),
      ),
  ),
);

/** Whether the type's name alone, as in a parameter or a typed path, takes the same inputs. */
function isNamedForm(type: FieldType): boolean {
  const classes = (of: unknown): string[] =>
    typeof of === 'object' && of !== null && !types.isMap(of) && !types.isTypedArray(of)
      ? [
          of.constructor.name.replace('Declared', ''),
          ...['item', 'inner', 'key', 'value', 'elements', '0', '1', '2'].flatMap((part) =>
            classes((of as Record<string, unknown>)[part]),
          ),
        ]
      : [];
  return String(classes(type)) === String(classes(parseType(String(type))));
}

let tables = 0;

async function storedByEachWay(type: FieldType, input: unknown): Promise<Record<string, string>> {
  const isNamed = isNamedForm(type);
  // The server allows a typed path no QBit and no BFloat16, and only maps with text for keys.
  const isPath = isNamed && !/QBit|BFloat16|Map\((?!String,)/.test(String(type));
  @Table(`ways_${++tables}`)
  @Engine('Memory')
  class Row {
    @Column(t.String) way!: string;
    @Column(type) value!: unknown;
    @Column(t.Array(type)) list!: unknown[];
    @Column(t.Tuple([type])) tuple!: [unknown];
    @Column(t.Map(t.String, type)) map!: Record<string, unknown>;
    @Column(t.Nested({ item: type })) nested!: { item: unknown }[];
    @Column(t.JSON(isPath ? `path ${type}` : '')) document!: Record<string, unknown>;
  }
  const places: Record<string, [value: unknown, sql: string]> = {
    value: [input, 'value'],
    list: [[input], 'list[1]'],
    tuple: [[input], 'tuple.1'],
    map: [{ key: input }, 'mapValues(map)[1]'],
    nested: [[{ item: input }], 'nested.item[1]'],
    // In a document, null is a path that is not there.
    ...(isPath && input !== null && { document: [{ path: input }, 'document.path'] }),
  };
  const rows = db.getRepository(Row);
  await db.createTable(Row);
  const outcomes: Record<string, string> = {};
  const attempt = async (name: string, work: () => Promise<unknown>): Promise<boolean> => {
    try {
      await work();
      return true;
    } catch (error) {
      outcomes[name] = (error as Error).name === 'ValidationError' ? 'refused' : (error as Error).message;
      return false;
    }
  };
  const writeWith = async (row: object) => {
    const writer = rows.createWriter();
    await writer.write(row).finally(() => writer.close());
  };
  const ways: Record<string, (way: string, values: object) => Promise<unknown>> = {
    insert: (way, values) => rows.insert({ way, ...values }),
    // After its first row, an array is encoded a column at a time.
    bulk: (way, values) => rows.insert([{ way: '' }, { way: '' }, { way, ...values }]),
    create: async (way, values) => rows.save(rows.create({ way, ...values })),
    columns: (way, values) =>
      rows.insertColumns(
        Object.fromEntries(Object.entries({ way, ...values }).map(([name, value]) => [name, [value]])),
      ),
    writer: (way, values) => writeWith({ way, ...values }),
    update: (way, values) => rows.insert({ way }).then(() => rows.update({ way }, values)),
  };
  // The server's own account of a value: its bytes. A document's paths have no order there, so it gives its text too.
  const shown = (sql: string) =>
    String(type) === 'JSON'
      ? `toString((${sql}, mapSort(JSONAllPathsWithTypes(${sql}))))`
      : `hex(formatRow('RowBinary', ${sql}))`;

  const names = Object.keys(places);
  for (const [way, write] of Object.entries(ways)) {
    const valuesAt = (...chosen: string[]) => Object.fromEntries(chosen.map((name) => [name, places[name][0]]));
    if (await attempt(way, () => write(way, valuesAt(...names)))) continue;
    // A refusal must come from every place, and not only from the first.
    for (const name of names) {
      if (await attempt(`${way} ${name}`, () => write('', valuesAt(name)))) outcomes[`${way} ${name}`] = 'taken';
    }
  }
  const list = names.map((name) => `${shown(places[name][1])} AS at_${name}`).join(', ');
  const stored = await db.query<Record<string, string>>(`SELECT way, ${list} FROM ways_${tables} WHERE way != ''`);
  for (const row of stored)
    for (const name of names) outcomes[`${row.way} ${name}`] ??= outcomes[row.way] ?? row[`at_${name}`];

  if (isNamed) {
    await attempt('parameter', async () => {
      const [row] = await db.query<{ it: string }>(`SELECT ${shown(`{input:${type}}`)} AS it`, { params: { input } });
      outcomes.parameter = row.it;
    });
  }
  for (const [name, operator] of Object.entries({ Equal: Equal(input), In: In([input]) })) {
    // For a filter, null asks a question of any column.
    if (input === null) continue;
    await attempt(name, async () => {
      const found = await rows.countBy({ way: In(Object.keys(ways)), value: operator });
      outcomes[name] = found === Object.keys(ways).length ? outcomes['insert value'] : `found ${found}`;
    });
  }
  await db.command(`DROP TABLE ways_${tables}`);
  return outcomes;
}

it('gives one stored value for one input, or refuses it, by every way in', async () => {
  const property = fc.asyncProperty(cases, async ({ type, input }) => {
    const outcomes = await storedByEachWay(type, input);
    const usual = outcomes['insert value'];
    const others = Object.entries(outcomes).filter(([, outcome]) => outcome !== usual);
    expect({ type: String(type), usual, others }).toEqual({
      type: String(type),
      usual: expect.stringMatching(/^(refused$|[\dA-F]*$|\()/),
      others: [],
    });
  });
  await fc.assert(property, { numRuns: runs(25), endOnFailure: true });
}, 600_000);
