import { randomUUID } from 'node:crypto';
import type { DriverRequest, EncodedTable } from '../../drivers/driver';
import { ConnectionError, ValidationError } from '../../errors/errors';
import { encodeColumns } from '../../native/block-writer';
import type { Statement } from '../../sql/statements/statement';
import type { Connection } from '../connection';
import type { CallOptions } from '../options/call-options';
import { withSettingsInside } from '../settings/in-statement';

export function encodeTables({ tables }: Statement): EncodedTable[] | undefined {
  return tables?.map(({ name, type, values }) => {
    return { name, typeName: type.name, pieces: encodeColumns([{ name: 'value', type, values }]) };
  });
}

/** Refuses a role that would not arrive, since the statement would then run with more rights than were asked for. */
export function rolesFor({ config, features }: Connection, { role }: CallOptions): readonly string[] | undefined {
  if (role === undefined) return undefined;
  if (config.isEmbedded) throw new ValidationError('The embedded engine has no roles. Leave the role option out.');
  if (features.dropsParameters) {
    throw new ConnectionError(
      `A gateway in front of ${config.driver.address.label} drops URL parameters, and a role can travel nowhere else. ` +
        'Connect past the gateway, or as a user who has only that role.',
    );
  }
  return typeof role === 'string' ? [role] : role;
}

/** A request as it gets through a gateway that drops URL parameters. */
export function forStrictGateway(request: DriverRequest): DriverRequest {
  const { statement, settings, format } = request;
  const text = withSettingsInside(statement.text, settings, format);
  return { ...request, statement: { text, redacted: statement.redacted }, usesHeaders: true };
}

const verified = new WeakMap<Connection, Promise<void>>();

/** A gateway that drops parameters may drop the session's id as well, and then each statement would be on its own. */
export function assertSessionArrives(connection: Connection): Promise<void> {
  const verify = async (): Promise<void> => {
    const mark = randomUUID();
    const options = { isNested: true, isHandshake: true };
    await connection.command(`SET param_colonnade_session = '${mark}'`, options);
    try {
      await connection.command('SELECT {colonnade_session:String}', options);
    } catch (cause) {
      if ((cause as { codeName?: string }).codeName !== 'UNKNOWN_QUERY_PARAMETER') throw cause;
      throw new ConnectionError(
        `A gateway in front of ${connection.config.driver.address.label} does not keep sessions. ` +
          'Let the URL parameter session_id through, and have it lead to one server.',
        { cause },
      );
    }
  };
  if (!verified.has(connection)) {
    const check = verify();
    verified.set(connection, check);
    check.catch(() => verified.delete(connection));
  }
  return verified.get(connection)!;
}
