import type { MigrationInterface, QueryRunner } from "typeorm";

export class Samples implements MigrationInterface {
  readonly name = "Samples1798211700000";

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE samples (
        site text, resource text, signal text, at bigint, value text NOT NULL, PRIMARY KEY (site, resource, signal, at))
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query("DROP TABLE samples");
  }
}
