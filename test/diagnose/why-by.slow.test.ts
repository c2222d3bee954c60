import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { connect } from '../../src/index.js';
import { Repairs } from '../oracle/repairs.js';
import { quote, rowsByKey, type Warehouse } from '../oracle/warehouse.js';
import { createFolder, runCli } from '../support/cli.js';
import { useDatabase } from './support.js';

const db = useDatabase();
const keys = { sales: ['id'], store: ['store_id'] };
const why = async (sql: string, options: object, more = {}, params: unknown[] = []) =>
  (await connect({ config: { keys, ...more }, pool: db.client })).why(sql, params, options);
const ranking = async (...args: Parameters<typeof why>) =>
  (await why(...args)).by!.values.map(({ value, widths }) => `${value}: ${widths}`);

const BY_CITY = 'SELECT city, sum(amount) AS revenue FROM sales JOIN store USING (store_id) GROUP BY city';
const TOTAL = 'SELECT sum(amount) AS revenue FROM sales';
const SHOP = `
  CREATE TABLE store (store_id int, city text, source text);
  INSERT INTO store VALUES (1, 'Paris', 'erp'), (1, 'Lyon', 'it''s'), (2, 'Nice', 'erp');
  CREATE TABLE sales (id int, store_id int, amount numeric, source text, loaded timestamp);
  INSERT INTO sales VALUES
    (1, 2, 10, 'erp', '2025-01-01 08:00'), (1, 2, 10, 'till', '2025-01-01 09:00'), (1, 2, 110, 'web', '2025-01-02 08:00'),
    (2, 2, 5, 'erp', '2025-01-01 08:00'), (2, 2, 5, 'till', '2025-01-01 08:00'), (2, 2, 6.5, NULL, '2025-01-03 08:00'),
    (3, 1, 20, 'alone', '2025-01-01 08:00')`;

describe('why, by a column', () => {
  test('ranks its values, and gives the rule that has that effect', async () => {
    await db.load(SHOP);
    const { aggregates, by } = await why(BY_CITY, { by: 'source', limit: 4 });
    expect(aggregates).toEqual([{ name: 'revenue', width: '141.5' }]);
    expect(by).toMatchObject({ column: 'source', doubtful: 2 });
    expect(by!.values.map(Object.values)).toEqual([
      ['web', 1, ['100.0'], '70.7', 2],
      ['erp', 3, ['40.0'], '28.3', 0],
      ["it's", 1, ['40.0'], '28.3', 0],
      [null, 1, ['1.5'], '1.1', 2],
    ]);

    const again = await why(BY_CITY, { by: 'source' }, parse(by!.rule!));
    expect(again.aggregates[0].width).toBe('41.5');
    // An earlier preference keeps its place.
    expect(parse(again.by!.rule!).rules).toEqual({
      'public.sales': { prefer: ["source IS NOT DISTINCT FROM 'web'", "source IS NOT DISTINCT FROM 'erp'"] },
      'public.store': { prefer: ["source IS NOT DISTINCT FROM 'erp'"] },
    });
  });

  test("takes one table's column, an expression, a group and parameters", async () => {
    await db.load(SHOP);
    expect(await ranking(BY_CITY, { by: 'store.source', group: { city: 'Lyon' } })).toEqual([
      'erp: 20',
      "it's: 20",
    ]);
    await db.client.query('BEGIN; SET LOCAL datestyle = german');
    const byDay = await ranking(`${TOTAL} WHERE id < $1;`, { by: 'loaded::date' }, {}, [2]);
    await db.client.query('ROLLBACK');
    expect(byDay).toEqual(['2025-01-01: 100', '2025-01-02: 100', '2025-01-03: 0']);
  });

  test('gives no rule that would settle nothing', async () => {
    await db.load(SHOP);
    expect((await why('SELECT count(*) FROM sales', { by: 'source' })).by).toMatchObject({ rule: undefined });
  });

  test.each([
    ['sauce', 'has no column "sauce"'],
    ['source; DROP TABLE sales', 'is not one SQL expression'],
    ['(SELECT source)', 'cannot have a subquery'],
    ['7', 'reads no column'],
  ])('refuses %s', async (by, message) => {
    await db.load(SHOP);
    await expect(why(TOTAL, { by })).rejects.toThrow(message);
  });

  test('the command ends with the rule, and keeps it out of what a program reads', async () => {
    await db.load(SHOP);
    const folder = createFolder({ 'starchase.yaml': JSON.stringify({ keys }) });
    const run = (...flags) =>
      runCli(['why', TOTAL, '--by', 'source', '--db', db.url, ...flags], { cwd: folder.path });
    const [table, csv] = await Promise.all([run(), run('--format', 'csv')]).finally(folder.remove);
    const rule = `\nrules:\n  public.sales:\n    prefer: ["source IS NOT DISTINCT FROM 'web'"]\n`;
    expect(table.stdout).toMatch(/^source +keys +revenue_narrower +share\n.*\nweb +1 +100.0 +98.5%\n/);
    expect([table.stdout.endsWith(rule), csv.stderr.endsWith(rule)]).toEqual([true, true]);
    expect(csv.stdout).toMatch(
      /^value,keys,revenue_narrower,share,doubtful_rows\nweb,1,100.0,98.5,0\n(.*,.*\n){3}$/,
    );
  });
});

describe.for(['cells', 'rows'] as const)(
  'why by a column, against every repair, with repairs: %s',
  (repairs) => {
    const some = (...values: (string | null)[]) => fc.constantFrom(...values);
    const source = some('a', 'b', 'c', null);
    const rowsOf = (row, maxLength: number) => fc.array(fc.record<any>(row), { minLength: 3, maxLength });
    const warehouses = fc.record({
      sales: rowsOf(
        {
          id: some('1', '2', '3', null),
          store_id: some('1', '2'),
          amount: some('1', '5', '20', null),
          source,
        },
        6,
      ),
      store: rowsOf({ store_id: some('1', '2'), city: some('Lyon', 'Nice', null), source }, 4),
    });
    const queries = some(
      TOTAL,
      BY_CITY,
      BY_CITY.replace('sum(amount)', 'count(*) FILTER (WHERE amount > 2)'),
    );
    const COLUMNS = {
      sales: { id: 'int', store_id: 'int', amount: 'int', source: 'text' },
      store: { store_id: 'int', city: 'text', source: 'text' },
    };

    /** The width over all the repairs, added up over the groups. */
    async function widthOf(warehouse: Warehouse, sql: string) {
      const listed = await new Repairs(db.client as any, warehouse, (_, column) => column !== 'source').run(
        sql,
      );
      const answers = listed.repairs.map(
        (rows) => new Map(rows.map((row) => [`${row.at(-2)}`, Number(row.at(-1))])),
      );
      return [...new Set(answers.flatMap((answer) => [...answer.keys()]))].reduce((total, group) => {
        const values = answers.map((answer) => answer.get(group) ?? 0);
        return total + Math.max(...values) - Math.min(...values);
      }, 0);
    }

    const without = (warehouse: Warehouse, loser: string | null): Warehouse => ({
      ...warehouse,
      tables: warehouse.tables.map((table) => ({
        ...table,
        rows: rowsByKey(table).flatMap((rows) => {
          const others = rows.filter((row) => row.source !== loser);
          return others.length > 0 ? others : rows;
        }),
      })),
    });

    test('each figure is what dropping those rows does to the true ranges', async () => {
      let narrowed = 0;
      const runs = Number(process.env.PROPERTY_RUNS ?? 10);
      const property = fc.asyncProperty(warehouses, queries, async (rows, sql) => {
        const tables = Object.entries(COLUMNS).map(([name, columns]) => ({
          name,
          columns,
          key: keys[name],
          rows: rows[name],
        }));
        const warehouse = { repairs, tables };
        const create = tables.map(({ name, columns, rows }) => {
          const tuples = rows.map((row) => `(${Object.keys(columns).map((column) => quote(row[column]))})`);
          return `CREATE TABLE ${name} (${Object.entries(columns).map((pair) => pair.join(' '))}); INSERT INTO ${name} VALUES ${tuples}`;
        });
        await db.load(create.join(';'));

        const { aggregates, by } = await why(sql!, { by: 'source' }, { repairs });
        const before = await widthOf(warehouse, sql!);
        expect(Number(aggregates[0].width)).toBe(before);
        for (const loser of ['a', 'b', 'c', null]) {
          const gain = before - (await widthOf(without(warehouse, loser), sql!));
          expect(Number(by!.values.find(({ value }) => value === loser)?.widths[0] ?? 0), `${loser}`).toBe(
            gain,
          );
          expect(Number(by!.values[0]?.widths[0] ?? 0)).toBeGreaterThanOrEqual(gain);
          if (gain > 0) narrowed++;
        }
      });
      await fc.assert(property, {
        seed: Number(process.env.PROPERTY_SEED ?? 1),
        numRuns: runs,
        endOnFailure: true,
      });
      expect(narrowed).toBeGreaterThanOrEqual(runs / 2);
    });
  },
);
