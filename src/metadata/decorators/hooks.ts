import { declareOnMember } from './registry';

/** A method decorator, legacy or standard. */
export interface HookDecorator {
  (target: object, method: string, descriptor: PropertyDescriptor): void;
  (method: () => void, context: ClassMethodDecoratorContext): void;
}

function hook(kind: string): HookDecorator {
  return (target: unknown, key: unknown): void => void declareOnMember(kind, undefined, target, key);
}

/** Runs a method on each row before it is validated and sent. It cannot be async. */
export function BeforeInsert(): HookDecorator {
  return hook('BeforeInsert');
}

/** Runs a method on each entity that is read. It cannot be async. */
export function AfterLoad(): HookDecorator {
  return hook('AfterLoad');
}
