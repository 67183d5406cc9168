import type { ParquetWriter } from 'hyparquet-writer';
import { peers } from '../../peers';
import type { SheetRun } from '../sheet';
import { groupsOf, type Field } from './fields';

type SchemaElement = ParquetWriter['schema'][number];
type Leaf = Omit<SchemaElement, 'name'>;

const LEAVES = {
  text: { type: 'BYTE_ARRAY', converted_type: 'UTF8' },
  // With the older annotation, the writer would turn the text into JSON again.
  json: { type: 'BYTE_ARRAY', logical_type: { type: 'JSON' } },
  bytes: { type: 'BYTE_ARRAY' },
  boolean: { type: 'BOOLEAN' },
  float32: { type: 'FLOAT' },
  float64: { type: 'DOUBLE' },
  day: { type: 'INT32', converted_type: 'DATE' },
} satisfies Record<string, Leaf>;

const UNITS = { 3: 'MILLIS', 6: 'MICROS', 9: 'NANOS' } as const;

/** A field and all that it holds, depth first. */
function elementsOf(field: Field): SchemaElement[] {
  const head = { name: field.name, repetition_type: field.nullable ? 'OPTIONAL' : 'REQUIRED' } as const;
  switch (field.is) {
    case 'struct':
      return [{ ...head, num_children: field.fields.length }, ...field.fields.flatMap(elementsOf)];
    case 'list':
    case 'map':
      return [
        { ...head, num_children: 1, converted_type: field.is === 'map' ? 'MAP' : 'LIST' },
        {
          name: field.is === 'map' ? 'key_value' : 'list',
          repetition_type: 'REPEATED',
          num_children: field.fields.length,
        },
        ...field.fields.flatMap(elementsOf),
      ];
    case 'integer':
      return [
        {
          ...head,
          type: field.bits === 64 ? 'INT64' : 'INT32',
          converted_type: `${field.signed ? '' : 'U'}INT_${field.bits}`,
        },
      ];
    case 'decimal': {
      const { precision, scale } = field;
      return [
        {
          ...head,
          type: 'FIXED_LEN_BYTE_ARRAY',
          type_length: precision > 38 ? 32 : 16,
          converted_type: 'DECIMAL',
          precision,
          scale,
        },
      ];
    }
    case 'timestamp':
      return [
        {
          ...head,
          type: 'INT64',
          logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: UNITS[field.places] },
        },
      ];
    default:
      return [{ ...head, ...LEAVES[field.is] }];
  }
}

/** Writes Parquet here, for the rows whose values the application's code decides. */
export async function* parquetFile(runs: AsyncIterable<SheetRun>): AsyncGenerator<Uint8Array> {
  const library = peers.parquetWriter();
  const output = new library.ByteWriter();
  const take = (): Uint8Array => {
    const bytes = output.getBytes().slice();
    output.index = 0;
    return bytes;
  };
  let writer: ParquetWriter | undefined;
  for await (const { fields, columns } of groupsOf(runs)) {
    const schema = [{ name: 'schema', num_children: fields.length }, ...fields.flatMap(elementsOf)];
    writer ??= new library.ParquetWriter({ writer: output, schema });
    const columnData = fields.map(({ name, is }, index) => ({
      name,
      data:
        is === 'json'
          ? columns[index].map((text) => (text === null ? null : Buffer.from(text as string)))
          : columns[index],
    }));
    await writer.write({ columnData, rowGroupSize: Math.max(1, columns[0].length) });
    yield take();
  }
  await writer?.finish();
  yield take();
}
