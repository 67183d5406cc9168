import type { CallHandler, ExecutionContext, NestInterceptor, Provider } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { DefinitionError, type DataSource, type ScopeValues } from '../index';
import { getDataSourceToken } from './tokens';

/** Gives a request's scope, or `undefined` for a request that has none. */
export type ScopeOfRequest<Request> = (
  request: Request,
  context: ExecutionContext,
) => ScopeValues | undefined | Promise<ScopeValues | undefined>;

/** A GraphQL resolver's third argument is its context, which holds the request. */
function requestOf(context: ExecutionContext): unknown {
  if (context.getType<string>() !== 'graphql') return context.getArgByIndex(0);
  return context.getArgByIndex<{ req?: unknown } | undefined>(2)?.req;
}

/** An interceptor runs after the guards, so the request has its user by then. */
export function scopeProvider<Request>(scopeOf: ScopeOfRequest<Request>, name: string): Provider {
  if (typeof scopeOf !== 'function') {
    throw new DefinitionError('scopeBy takes a function, as in scopeBy((request) => ({ tenant: request.user.id })).');
  }
  return {
    provide: APP_INTERCEPTOR,
    inject: [getDataSourceToken(name)],
    useFactory: (dataSource: DataSource): NestInterceptor => ({
      async intercept(context: ExecutionContext, next: CallHandler) {
        const values = await scopeOf(requestOf(context) as Request, context);
        return values === undefined ? next.handle() : dataSource.withScope(values, () => next.handle());
      },
    }),
  };
}
