import type { MigrationInterface, QueryRunner } from "typeorm";

export class FirstTables implements MigrationInterface {
  /** TypeORM orders migrations by the time at the end of the name. */
  readonly name = "FirstTables1798156800000";

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE leases (
        site text PRIMARY KEY, holder integer, fence bigint NOT NULL, commits bigint NOT NULL,
        renewed_at timestamptz NOT NULL, connected boolean NOT NULL, connected_since timestamptz NOT NULL);

      CREATE TABLE records (site text, id text, name text NOT NULL, json text NOT NULL, PRIMARY KEY (site, id));

      CREATE TABLE wishes (serial bigserial PRIMARY KEY, site text NOT NULL, wish text NOT NULL);
      CREATE INDEX wishes_of_site ON wishes (site, serial);

      CREATE TABLE events (
        cursor bigint PRIMARY KEY, site text NOT NULL, source text NOT NULL, epoch text NOT NULL,
        sequence bigint NOT NULL, type text, "order" text, item text, resource text, json text NOT NULL);
      CREATE UNIQUE INDEX events_once ON events (site, source, epoch, sequence);
      CREATE INDEX events_of_order ON events ("order", cursor) WHERE "order" IS NOT NULL;
      CREATE INDEX events_of_item ON events (item) WHERE item IS NOT NULL;

      CREATE TABLE counters (id text PRIMARY KEY, last bigint NOT NULL);
      INSERT INTO counters VALUES ('events', 0);

      CREATE TABLE sites (id text PRIMARY KEY, description text, awards_version bigint NOT NULL, restored_at text);

      CREATE TABLE products (site text, id text, description text NOT NULL, PRIMARY KEY (site, id));

      CREATE TABLE resources (site text, id text, facts text NOT NULL, PRIMARY KEY (site, id));

      CREATE TABLE table_rows (
        site text, resource text, layer text, key text, "row" text NOT NULL, PRIMARY KEY (site, resource, layer, key));

      CREATE TABLE orders (
        id text COLLATE "C", site text, digest text, product text NOT NULL, state text NOT NULL, view text NOT NULL,
        PRIMARY KEY (id, site, digest));

      CREATE TABLE items (
        site text, "order" text, number integer, state text NOT NULL, view text NOT NULL,
        PRIMARY KEY (site, "order", number));

      CREATE TABLE alarms (site text, id text, listed boolean NOT NULL, alarm text NOT NULL, PRIMARY KEY (site, id));
      CREATE INDEX alarms_listed ON alarms (site) WHERE listed;
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query(`DROP TABLE leases, records, wishes, events, counters, sites, products, resources, table_rows,
      orders, items, alarms`);
  }
}
