import { Controller, Get } from '@nestjs/common';
import {
  ApiOkResponse,
  ApiProperty,
  DocumentBuilder,
  PickType,
  SwaggerModule,
  type OpenAPIObject,
} from '@nestjs/swagger';
import { Test } from '@nestjs/testing';
import Ajv from 'ajv';
import addFormats from 'ajv-formats';
import { Exclude } from 'class-transformer';
import { Column, Engine, t, Table } from '../../src';
import { ApiEntity, ApiPage } from '../../src/nestjs';
import { useDatabase } from '../support/database';
import { embedded } from '../support/engines';

@ApiEntity()
@Table('readings')
@Engine('MergeTree', { orderBy: ['id'] })
class Reading {
  @ApiProperty({ description: 'From the meter.' }) @Column(t.UInt64) id!: bigint;
  @Column(t.Nullable(t.Enum8(['low', 'high']))) level!: 'low' | 'high' | null;
  @Column(t.Array(t.Nullable(t.Float64))) values!: (number | null)[];
  @Column(t.Float64) mean!: number;
  @Column(t.Tuple({ x: t.UInt8, y: t.UInt8 })) place!: { x: number; y: number };
  @Column(t.Map(t.String, t.Int64)) totals!: Record<string, bigint>;
  @Column(t.Dynamic) extra!: unknown;
  @Exclude() @Column(t.String) token!: string;

  // What Swagger's compiler plugin adds.
  static _OPENAPI_METADATA_FACTORY() {
    return { mean: { required: true, type: () => Number, description: 'In watts.' }, token: { type: () => String } };
  }
}

class ReadingId extends PickType(Reading, ['id'] as const) {}

@Controller()
class Readings {
  @Get('numbered') @ApiPage(Reading) numbered(): void {}
  @Get('cursor') @ApiPage(Reading, { cursor: true }) cursor(): void {}
  @Get('id') @ApiOkResponse({ type: ReadingId }) id(): void {}
}

const db = useDatabase(embedded, { entities: [Reading] });
let document: OpenAPIObject;

beforeAll(async () => {
  const app = (await Test.createTestingModule({ controllers: [Readings] }).compile()).createNestApplication();
  document = SwaggerModule.createDocument(app, new DocumentBuilder().build());
  await app.close();
  await db.getRepository(Reading).insert([
    { id: 2n ** 63n, level: null, values: [1.5, null, NaN], mean: Infinity, totals: { a: -1n }, extra: 'text' },
    { id: 1n, level: 'low', extra: null },
  ]);
});

function accepts(path: string, answer: unknown): unknown {
  const { content } = document.paths[path].get!.responses['200'] as { content: Record<string, { schema: object }> };
  const schema = { ...content['application/json'].schema, components: document.components };
  const validate = addFormats(new Ajv({ keywords: ['components'] })).compile(JSON.parse(JSON.stringify(schema)));
  return validate(JSON.parse(JSON.stringify(answer))) || validate.errors;
}

it('describes an entity by its JSON, and keeps the descriptions that it was given', () => {
  const { properties, required } = document.components!.schemas!.Reading as { properties: object; required: string[] };
  expect(required).toEqual(['id', 'level', 'values', 'mean', 'place', 'totals', 'extra']);
  expect(Object.keys(properties)).toEqual(required);
  expect(properties).toMatchObject({
    id: { type: 'string', description: 'From the meter.' },
    mean: { description: 'In watts.' },
    place: { required: ['x', 'y'] },
  });
  expect(document.components!.schemas!.ReadingId).toMatchObject({ properties: { id: { type: 'string' } } });
});

it('describes the pages that really travel', async () => {
  const page = await db.getRepository(Reading).paginate({ order: { id: 'ASC' } });
  expect(accepts('/numbered', page)).toBe(true);
  expect(accepts('/cursor', { items: page.items, next: null })).toBe(true);
  expect(accepts('/cursor', page)).not.toBe(true);
  expect(accepts('/numbered', { ...page, items: [{ ...JSON.parse(JSON.stringify(page.items[0])), id: 1 }] })).not.toBe(
    true,
  );
});
