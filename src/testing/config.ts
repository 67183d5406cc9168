import { createHash } from 'node:crypto';

export const HOST = '127.0.0.1';
export const USER = 'colonnade';

/** More XML for each section of the server's files. */
export interface ExtraConfig {
  readonly users?: string;
  readonly profiles?: string;
  readonly quotas?: string;
  readonly roles?: string;
  readonly server?: string;
}

const escapeXml = (text: string): string => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/**
 * The engine logs itself in as `default`, and cannot give a password. That user is allowed one session, which the
 * engine holds for as long as it listens, so no request gets in under that name. It has no grant to write or to read
 * files either. It may select, because a dictionary reads its table as `default`, without a session.
 *
 * The engine's own settings suit a command line, so the default profile puts back those of a server.
 */
export function usersXml(password: string, extra: ExtraConfig): string {
  return `<clickhouse>
  <profiles>
    <default>
      <mutations_sync>0</mutations_sync>
      <implicit_select>0</implicit_select>
      <allow_introspection_functions>0</allow_introspection_functions>
      <storage_file_read_method>pread</storage_file_read_method>
    </default>
    <engine><max_sessions_for_user>1</max_sessions_for_user></engine>
    ${extra.profiles ?? ''}
  </profiles>
  <users>
    <default>
      <password/>
      <networks><ip>${HOST}</ip></networks>
      <profile>engine</profile>
      <grants><query>GRANT SYSTEM LISTEN, KILL QUERY, SELECT, dictGet, SHOW ON *.*</query></grants>
    </default>
    <${USER}>
      <password_sha256_hex>${createHash('sha256').update(password).digest('hex')}</password_sha256_hex>
      <networks><ip>${HOST}</ip></networks>
      <profile>default</profile>
      <quota>default</quota>
    </${USER}>
    ${extra.users ?? ''}
  </users>
  <roles>${extra.roles ?? ''}</roles>
  <quotas><default/>${extra.quotas ?? ''}</quotas>
</clickhouse>
`;
}

export function serverXml(usersFile: string, extra: ExtraConfig): string {
  return `<clickhouse>
  <users_config>${escapeXml(usersFile)}</users_config>
  <keep_alive_timeout>10</keep_alive_timeout>
  <query_log><database>system</database><table>query_log</table></query_log>
  ${extra.server ?? ''}
</clickhouse>
`;
}
