import type { Session } from '../../catalog/session.js';
import { ident, tableName, type Column, type Table } from '../../compiler/index.js';
import { aliased, aliases, allPresent, cellsOf, conflicts, otherColumns } from '../cells.js';
import { selectJson } from '../select.js';
import { namesOf } from './types.js';

const SAMPLE_ROWS = 20_000;

export interface Uniqueness {
  /** The sample holds one key in this many, with all its rows. */
  readonly oneIn: number;
  readonly rows: number;
  readonly nullKeys: number;
  readonly keys: number;
  /** Keys whose rows disagree. */
  readonly conflicts: number;
  /** The same for each column outside the key, in the table's order. */
  readonly conflictsIn: readonly number[];
}

export interface Containment {
  /** Sampled rows that have a value, and those of them whose value is in the other table. */
  readonly rows: number;
  readonly found: number;
  /** The distinct values among those that are not numbers. */
  readonly words: number;
}

/** Measures the data, each thing once. */
export class Sampler {
  private readonly measured = new Map<string, unknown>();

  constructor(private readonly session: Session) {}

  /** Samples keys by their hash. A sample of rows would seldom hold two of one key, and all would look unique. */
  async uniqueness(table: Table, key: readonly Column[]): Promise<Uniqueness> {
    const oneIn = Math.ceil((await this.size(table)) / SAMPLE_ROWS) || 1;
    const keys = aliased(key, 'k');
    const cells = aliased(otherColumns(table, key), 'c');
    const hash = keys.map(({ alias }) => `hashtext(${alias}::text)::bigint`).join(' * 31 + ');
    // Rows with a NULL key have no hash, so they are sampled by their cells.
    const sampled = `coalesce(${hash}, hashtext(cells::text)) % ${oneIn} = 0`;
    return this.measure(`
      WITH by_key AS MATERIALIZED (
        SELECT ${allPresent(keys)} AS whole, count(*) AS copies,
          ARRAY[${cells.map(conflicts).join(', ')}]::boolean[] AS conflicts
        FROM ${cellsOf(table, [...keys, ...cells])} ${oneIn > 1 ? `WHERE ${sampled}` : ''}
        GROUP BY ${aliases(keys)}
      )
      SELECT json_build_object(
        'oneIn', ${oneIn}, 'rows', coalesce(sum(copies), 0), 'keys', count(*),
        'nullKeys', (SELECT coalesce(sum(copies), 0) FROM by_key WHERE NOT whole),
        'conflicts', count(*) FILTER (WHERE true = ANY (conflicts)),
        'conflictsIn', ARRAY[${cells.map((_, n) => `count(*) FILTER (WHERE conflicts[${n + 1}])`).join(', ')}]::bigint[]
      ) FROM by_key WHERE whole`);
  }

  async containment(
    from: Table,
    via: readonly Column[],
    to: Table,
    key: readonly Column[],
  ): Promise<Containment> {
    const values = aliased(via, 'v');
    const percent = Math.min(100, (100 * SAMPLE_ROWS) / Math.max(1, await this.size(from)));
    const sample =
      'rpm'.includes(from.kind) && percent < 100 ? `TABLESAMPLE SYSTEM (${percent}) REPEATABLE (1)` : '';
    return this.measure(`
      WITH sample (${aliases(values)}) AS MATERIALIZED (
        SELECT ${namesOf(via).map(ident).join(', ')} FROM ${tableName(from)} ${sample} LIMIT ${2 * SAMPLE_ROWS}
      ), found AS (
        SELECT v1, count(*) AS copies FROM sample WHERE (${aliases(values)}) IN (
          SELECT ${namesOf(key)
            .map((name) => `target.${ident(name)}`)
            .join(', ')} FROM ${tableName(to)} target
        ) GROUP BY ${aliases(values)}
      )
      SELECT json_build_object(
        'rows', (SELECT count(*) FROM sample WHERE ${allPresent(values)}),
        'found', coalesce(sum(copies), 0), 'words', count(*) FILTER (WHERE v1::text COLLATE "C" !~ '^-?[0-9. ]*$')
      ) FROM found`);
  }

  async size(table: Table): Promise<number> {
    return table.rows > 0 ? table.rows : this.measure(`SELECT count(*) FROM ${tableName(table)}`);
  }

  private async measure<T>(sql: string): Promise<T> {
    if (!this.measured.has(sql)) this.measured.set(sql, await selectJson(this.session, sql));
    return this.measured.get(sql) as T;
  }
}

export const conflictShare = ({ conflicts, keys }: Uniqueness): number => (keys === 0 ? 0 : conflicts / keys);
