import type { Provider } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import type { EntityClass } from '../index';

/** One call of `forRoot` or `forFeature`. */
export interface Registration {
  readonly kind: 'root' | 'feature';
  readonly name: string;
  readonly entities: readonly EntityClass[];
}

const REGISTRATION = Symbol('ColonnadeRegistration');

/** Records the call in its own module. A list for the whole process would leak entities between applications. */
export function register(registration: Registration): Provider {
  return { provide: REGISTRATION, useValue: registration };
}

/** Nest knows every module and every `useValue` before it calls the first factory. */
export function registrationsOf(modules: ModulesContainer, name: string): Registration[] {
  return [...modules.values()]
    .map((module) => module.providers.get(REGISTRATION)?.instance as Registration | undefined)
    .filter((registration): registration is Registration => registration?.name === name);
}
