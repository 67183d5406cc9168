/** Where one alias of a DataSource connects. */
export interface Endpoint {
  readonly alias: string;
  /** Such as `https://host:8443` or `embedded:./folder`. It holds no credentials. */
  readonly address: string;
  readonly database: string;
  /** Whether migrations run there. */
  readonly takesMigrations: boolean;
}
