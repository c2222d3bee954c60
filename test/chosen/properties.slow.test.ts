import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { connect } from '../../src/index.js';
import { chosenRepair } from '../oracle/chosen.js';
import { groupWidth, type Query } from '../oracle/query.js';
import { Repairs } from '../oracle/repairs.js';
import { plainSql } from '../oracle/sql.js';
import { compare, valuesOf } from '../oracle/values.js';
import { rowsByKey, versionsOf, type Warehouse } from '../oracle/warehouse.js';
import { oneServer } from '../properties/deployment.js';
import { drawn, type Draw } from '../properties/draw.js';
import { sorted } from '../properties/findings.js';
import { LAYOUTS, type Layout } from '../properties/layouts.js';
import { drawQuery } from '../properties/queries.js';
import { openRig, type Rig } from '../properties/rig.js';
import { drawSpelling, spell } from '../properties/spelling.js';
import { drawWarehouse } from '../properties/warehouses.js';
import { inEveryForm } from './forms.js';

const SEED = Number(process.env.PROPERTY_SEED ?? 1);
/** Warehouses for each layout and kind of repair. Without it, the first and the last layout get one. */
const RUNS = Number(process.env.CHOSEN_RUNS ?? 1);
const TRIED = process.env.CHOSEN_RUNS ? LAYOUTS : [LAYOUTS[0], LAYOUTS.at(-1)!];
const QUERIES = 3;

const tally = { conflicts: 0, stored: 0, rows: 0, wide: 0, hidden: 0, inBlock: 0 };

function drawRound(draw: Draw, layout: Layout, repairs: Warehouse['repairs']) {
  const warehouse = drawWarehouse(draw, layout, repairs);
  // Copies, so that counting matters.
  for (const { name, rows } of warehouse.tables) if (!layout.unique?.[name]) rows.push(...draw.some(rows, 2));
  const tables = warehouse.tables.map((table) => ({ ...table, rows: draw.some(table.rows, Infinity) }));
  const queries = draw.times(QUERIES, () => drawQuery(draw, layout));
  return {
    warehouse,
    shuffled: { ...warehouse, tables },
    queries: queries.map((query) => ({ query, statement: spell(query, drawSpelling(draw)) })),
  };
}

/** The oracle's choice is one of the repairs that it lists: for each key, one of the rows that a repair can keep. */
function checkOracle(warehouse: Warehouse, chosen: Warehouse) {
  warehouse.tables.forEach((table, place) => {
    rowsByKey(table).forEach((rows, key) => {
      const row = chosen.tables[place].rows[key];
      const columns = Object.keys(table.columns);
      for (const read of warehouse.repairs === 'rows' ? [columns] : columns.map((column) => [column])) {
        const versions = versionsOf(rows, read, warehouse.repairs);
        expect(versions).toContainEqual(Object.fromEntries(read.map((column) => [column, row[column]])));
        tally.conflicts += Number(versions.length > 1);
      }
    });
  });
}

async function checkTables(rig: Rig, chosen: Warehouse) {
  const client = await rig.pool.connect();
  try {
    for (const { name, rows, columns } of chosen.tables) {
      const sql = `select ${Object.keys(columns)} from ${name}`;
      const { repairs, fields } = await new Repairs(rig.pool, chosen).run(sql);
      expect(repairs.map(({ length }) => length)).toEqual([rows.length]);
      for (const [form, text] of Object.entries(await inEveryForm(sql, client, rig.config))) {
        const result = await client.query({ text, rowMode: 'array' });
        expect(sorted(result.rows), `${name}, ${form}`).toEqual(sorted(repairs[0]));
        expect(result.fields.map((field) => field.dataTypeID)).toEqual(fields.map(({ type }) => type));
        tally.stored += Number(form === 'stored');
      }
    }
  } finally {
    client.release();
  }
}

async function checkQuery(
  rig: Rig,
  chosen: Warehouse,
  query: Query,
  statement: { sql: string; params: string[] },
) {
  const listed = new Repairs(rig.pool, chosen);
  const plain = await (query.star
    ? listed.run(plainSql(query))
    : listed.run(statement.sql, statement.params));
  const reply = await rig.ask(statement, { answers: 'chosen' });
  const [width, groups] = [plain.fields.length, groupWidth(query)];
  expect(reply.fields.slice(0, width)).toEqual(plain.fields);
  expect(sorted(reply.rows.map((row) => row.slice(0, width)))).toEqual(sorted(plain.repairs[0]));
  const alone = await rig.ask(statement, { answers: 'chosen', bounds: 'none' });
  expect(alone.fields).toEqual(plain.fields);
  expect(sorted(alone.rows)).toEqual(sorted(plain.repairs[0]));
  if (query.outputs.length === 0) return expect(reply.fields).toHaveLength(width);

  // The other properties hold the possible answer to the listed repairs.
  const possible = await rig.ask(statement, { answers: 'possible' });
  expect(reply.fields.slice(width)).toEqual(possible.fields.slice(groups));
  for (const cells of reply.rows) {
    expect(possible.rows).toContainEqual([...cells.slice(0, groups), ...cells.slice(width)]);
    const row = valuesOf(cells, reply.fields);
    query.outputs.forEach((_, index) => {
      const [value, [glb, lub]] = [row[groups + index], row.slice(width + 2 * index)];
      if (value === null || glb === null) return;
      expect(compare(glb, value) <= 0 && compare(value, lub!) <= 0, `${value} in ${glb} to ${lub}`).toBe(
        true,
      );
      tally.wide += Number(glb !== lub);
    });
    tally.rows++;
  }

  if (groups === 0) return;
  const outputs = plain.fields.slice(groups).map(({ name }) => name);
  const hidden = await rig.ask(
    { ...statement, sql: `select ${outputs} from (${statement.sql}) q` },
    { answers: 'chosen' },
  );
  expect(sorted(hidden.rows)).toEqual(sorted(reply.rows.map((row) => row.slice(groups))));
  tally.hidden += Number(hidden.rows.length > 1);
}

describe.for(['cells', 'rows'] as const)('repairs: %s', (repairs) => {
  it.for(TRIED)('chooses one repair with $name', { timeout: 3_600_000 }, async (layout) => {
    const rig = await openRig(oneServer, layout, repairs);
    const db = await connect({ config: rig.config, pool: rig.pool });
    await db.createStore();
    const play = async ({ warehouse, shuffled, queries }: ReturnType<typeof drawRound>) => {
      const chosen = chosenRepair(warehouse);
      checkOracle(warehouse, chosen);
      // The first rows are read while the store has only logged them, and the second from the store.
      await rig.load(shuffled);
      await checkTables(rig, chosen);
      await rig.load(warehouse);
      await db.refreshStore();
      await checkTables(rig, chosen);
      // Over large facts, a star block finds the chosen values itself.
      for (const rows of [0, 60_000]) {
        await rig.pool.query(
          `UPDATE pg_class SET reltuples = ${rows}, relpages = 1 WHERE relname ~ '^sales' AND relkind = 'r'`,
        );
        for (const { query, statement } of queries) {
          await checkQuery(rig, chosen, query, statement).catch((error) => {
            throw Object.assign(error, { message: `${statement.sql}\n${error.message}` });
          });
          const { sql } = await db.rewrite(statement.sql, { answers: 'chosen', bounds: 'none' });
          tally.inBlock += Number(sql.includes('The chosen row of each repeated key'));
        }
      }
    };
    try {
      const seed = SEED * 100 + LAYOUTS.indexOf(layout) * 2 + Number(repairs === 'rows');
      const rounds = drawn((draw) => drawRound(draw, layout, repairs));
      const outcome = await fc.check(fc.asyncProperty(rounds, play), {
        seed,
        numRuns: RUNS,
        endOnFailure: true,
      });
      if (outcome.failed) throw outcome.errorInstance;
    } finally {
      await rig.close();
    }
  });
});

it('made enough comparisons of each kind', () => {
  const floors = { conflicts: 5, stored: 5, rows: 2, wide: 1, hidden: 0.5, inBlock: 0.5 };
  if (process.env.TALLY) console.log(tally);
  expect(
    Object.entries(floors).filter(([kind, floor]) => (tally as any)[kind] < floor * RUNS * TRIED.length),
  ).toEqual([]);
});
