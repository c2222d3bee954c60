import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { connect } from '../../src/index.js';
import { aliasesIn, type Query } from '../oracle/query.js';
import { countRepairs } from '../oracle/repairs.js';
import { plainSql } from '../oracle/sql.js';
import type { Warehouse } from '../oracle/warehouse.js';
import { readsOf } from '../properties/analytic.js';
import { oneServer } from '../properties/deployment.js';
import { drawn, type Draw } from '../properties/draw.js';
import { LAYOUTS, loadSql, type Layout } from '../properties/layouts.js';
import { drawQuery } from '../properties/queries.js';
import { openRig, type Rig } from '../properties/rig.js';
import { drawWarehouse } from '../properties/warehouses.js';
import { listRepairs, nameOf, settled } from './influence.js';

const SEED = Number(process.env.PROPERTY_SEED ?? 1);
const RUNS = Number(process.env.PROPERTY_RUNS ?? 20);
const ROUNDING = 1e-9;

/** A query with one bare aggregate, on a warehouse that has a few repairs. */
function drawCase(draw: Draw, layout: Layout, repairs: Warehouse['repairs']) {
  const warehouse = drawWarehouse(draw, layout, repairs);
  const drawnQuery = drawQuery(draw, layout);
  const aggregates = drawnQuery.outputs.flatMap((output) => output.aggregates);
  const aggregate = aggregates[0] ?? { name: 'count', argument: '*' };
  if (!/^(count|sum)$/.test(aggregate.name) && draw.chance(0.6)) return drawCase(draw, layout, repairs);
  const query: Query = {
    ...drawnQuery,
    star: false,
    having: undefined,
    outputs: [{ aggregates: [aggregate] }],
  };
  const count = countRepairs(warehouse, readsOf(query));
  if (count === 1 || count > 300) return drawCase(draw, layout, repairs);
  return { warehouse, query, dice: draw.integer(0, 999) };
}

const joinsTwice = ({ root, joins }: Query) =>
  new Set([root, ...joins].map(({ table }) => table)).size <= joins.length;

/** Whether no fact can make up for another: each conflict that a fact depends on then shows in the total. */
function isMonotone(query: Query, warehouse: Warehouse) {
  const { root, joins, where, groups, outputs } = query;
  const { name, argument, filter = '' } = outputs[0].aggregates[0];
  const hasNegatives = argument.includes('-') || JSON.stringify(warehouse.tables).includes('"-');
  return (
    (name === 'count' || (name === 'sum' && !hasNegatives)) &&
    !joinsTwice(query) &&
    aliasesIn(`${argument} ${filter}`).every((alias) => alias === root.alias) &&
    joins.every((join) => join.kind !== 'left' || join.on.length === 0) &&
    [...where, ...groups, ...joins.flatMap((join) => join.on)].every((sql) => aliasesIn(sql).length <= 1)
  );
}

async function check(rig: Rig, { warehouse, query, dice }, seen: (what: string) => void) {
  const db = await connect({ config: rig.config, pool: rig.pool });
  const sql = plainSql(query);
  const { name, argument } = query.outputs[0].aggregates[0];
  const isAdditive = name === 'count' || name === 'sum';
  // The oracle knows these by their rank or their text.
  const isMeasured = !/parcel|tier|sold_at/.test(argument) || name.startsWith('count');
  const choose = (count: number) => dice % count;
  const explain = async (data: Warehouse) => {
    await rig.load(data);
    const { conflicts, aggregates } = await db.why(sql, [], { limit: 1000 });
    const named = conflicts.map(({ table, key, columns, widths }) => [
      nameOf(table, key, data.repairs === 'rows' ? '' : columns[0]),
      Number(widths[0]),
    ]);
    return { figures: new Map(named as [string, number][]), width: Number(aggregates[0].width) };
  };

  // What the compiler must accept is for its own tests to say.
  if (
    await db.rewrite(sql).then(
      () => false,
      (error) => error.code === '0A000',
    )
  )
    return;

  const truth = await listRepairs(rig.pool, warehouse, query);
  const { figures } = await explain(warehouse);
  const listed = truth.conflicts.filter((conflict) => figures.has(conflict.name));
  expect(listed, 'only conflicts are listed').toHaveLength(figures.size);
  for (const conflict of truth.conflicts) {
    const influence = truth.influence(conflict);
    const matters = influence > ROUNDING || truth.changesGroups(conflict);
    const figure = figures.get(conflict.name);
    // `why` follows facts, so it says nothing of a group that a dimension row makes without any.
    if (influence > ROUNDING || (matters && !query.padded))
      expect(figure, `${conflict.name} matters`).toBeDefined();
    if (isMeasured)
      expect((figure ?? 0) + ROUNDING, `${conflict.name} can do no more`).toBeGreaterThan(influence);
    if (!matters && isMonotone(query, warehouse)) {
      expect(figure, `${conflict.name} does not matter`).toBeUndefined();
      seen('absent');
    }
    if (matters && /sales.*(store_id|ship_id|sku|brand)/.test(`${conflict.name}${conflict.columns}`))
      seen('foreign key');
  }
  if (!isAdditive || listed.length === 0) return;

  const closed = settled(warehouse, listed, choose);
  expect((await listRepairs(rig.pool, closed, query)).width, 'settled, in truth').toBeLessThan(ROUNDING);
  expect((await explain(closed)).width, 'settled, as answered').toBeLessThan(ROUNDING);
  seen('closed');

  const kept = listed[choose(listed.length)];
  const single = settled(
    warehouse,
    truth.conflicts.filter((conflict) => conflict !== kept),
    choose,
  );
  const { width } = await listRepairs(rig.pool, single, query);
  const alone = await explain(single);
  const figure = alone.figures.get(kept.name) ?? 0;
  expect(figure, `${kept.name} alone, as answered`).toBeCloseTo(alone.width, 9);
  // With a table in two roles, the answer itself need not be tight.
  if (!joinsTwice(query)) expect(figure, `${kept.name} alone, in truth`).toBeCloseTo(width, 9);
  if (width > 0) seen('one conflict');
}

describe.for(['cells', 'rows'] as const)('why, against every repair, with repairs: %s', (repairs) => {
  const counts = { absent: 0, closed: 0, 'one conflict': 0, 'foreign key': 0 };
  const layouts = process.env.PROPERTY_RUNS ? LAYOUTS : [LAYOUTS[0], LAYOUTS[1], LAYOUTS[3]];

  test.for(layouts)('keeps its promises with $name', { timeout: 3_600_000 }, async (layout) => {
    const rig = await openRig(oneServer, layout, repairs);
    const property = fc.asyncProperty(
      drawn((draw) => drawCase(draw, layout, repairs)),
      (trial) =>
        check(rig, trial, (what) => counts[what]++).catch((error) => {
          throw new Error(`${error.message}\n${loadSql(layout, trial.warehouse)};\n${plainSql(trial.query)}`);
        }),
    );
    const seed = SEED * 100 + LAYOUTS.indexOf(layout) * 2 + Number(repairs === 'rows');
    const outcome = await fc
      .check(property, { seed, numRuns: RUNS, endOnFailure: true })
      .finally(() => rig.close());
    if (outcome.failed) expect.fail(`PROPERTY_SEED=${SEED}\n${(outcome.errorInstance as Error).message}`);
  });

  test('met each case often enough', () => {
    expect(Object.entries(counts).filter(([, count]) => count < RUNS / 5)).toEqual([]);
  });
});
