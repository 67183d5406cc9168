import { integer, numeric, pgTable, serial, text } from 'drizzle-orm/pg-core';

// The application's own tables, in Drizzle. The sync needs nothing from this file.

export const shops = pgTable('shops', {
  id: integer('id').primaryKey(),
  country: text('country').notNull(),
});

export const orders = pgTable('orders', {
  id: serial('id').primaryKey(),
  shopId: integer('shop_id')
    .notNull()
    .references(() => shops.id),
  status: text('status').notNull(),
  total: numeric('total', { precision: 12, scale: 2 }).notNull(),
});

/** What a migration would run. */
export const CREATE_TABLES = `
  CREATE TABLE shops (id integer PRIMARY KEY, country text NOT NULL);
  CREATE TABLE orders (
    id serial PRIMARY KEY,
    shop_id integer NOT NULL REFERENCES shops,
    status text NOT NULL,
    total numeric(12, 2) NOT NULL
  )`;
