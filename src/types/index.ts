export { BooleanField } from './numbers/boolean-field';
export type * from './catalog';
export type { EnumDefinition } from './text/enum';
export { FieldType, type ValueOf } from './field-type';
export type { JsonDirection, JsonSchema } from './json-schema';
export type { Int64Mode } from './names/parse-type';
export { t } from './t';
export { UUIDField } from './text/uuid-field';
export type { NumberArray } from './wire/column';
