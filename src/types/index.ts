export { BooleanField } from './boolean-field';
export type * from './catalog';
export type { EnumDefinition } from './enum';
export { FieldType, type ValueOf } from './field-type';
export type { Int64Mode } from './parse-type';
export { t } from './t';
export { UUIDField } from './uuid-field';
export type { NumberArray } from './wire/column';
