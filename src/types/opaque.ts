import { ValidationError } from '../errors/errors';
import { DataType } from './data-type';
import type { Encoder } from './wire/encoder';
import type { JsonSchema } from './json-schema';

/** A type that can be declared but whose values only the server handles, such as an aggregate's state. */
export class OpaqueType extends DataType<unknown> {
  readonly defaultValue = undefined;
  override readonly opaque = true;
  override readonly canBeNullable = false;

  /** `merged` is the type that an aggregate state's first argument has. */
  constructor(
    readonly name: string,
    readonly merged?: DataType,
  ) {
    super();
  }

  private refuse(aggregateFix: string, otherFix: string): never {
    const fix = this.name.startsWith('AggregateFunction') ? aggregateFix : otherFix;
    throw new ValidationError(`${this.name} has no JavaScript form. ${fix}`);
  }

  toValue(): never {
    this.refuse('Write it with insertFrom() and a -State function.', 'Write it with insertFrom().');
  }

  literal(): never {
    this.toValue();
  }

  override jsonSchema(): JsonSchema {
    return { not: {} };
  }

  encoder(): Encoder {
    this.toValue();
  }

  open(): never {
    this.refuse(
      'Select it through a -Merge function or finalizeAggregation().',
      'Select it through CAST or toString().',
    );
  }
}
