import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import type { OperatorTree } from '../../src/compiler/ir/operators.js';
import type { Pass, Planning } from '../../src/compiler/plan/passes/planning.js';
import { PASSES } from '../../src/compiler/plan/plan.js';
import { probesOf } from '../../src/compiler/plan/probe.js';
import { connect } from '../../src/index.js';
import { KEYS, SCHEMA } from '../composed/warehouses.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { fixturesOf } from './fixtures.js';
import { bindOffline } from './offline.js';
import { render } from './render.js';

let database: TestDatabase;
beforeAll(async () => void (database = await createDatabase()));
afterAll(() => database.drop());

const summaryOf = ({ query, planning }: { query: OperatorTree; planning: Planning }) => ({
  tree: render(query),
  types: probesOf(query).flatMap(({ expressions }) =>
    expressions.map((node) => planning.types.of(node).name),
  ),
});

it("binds and types each fixture as it does with Postgres's catalog", async () => {
  await database.pool.query(SCHEMA);
  const product = await connect({ pool: database.pool, config: { keys: { ...KEYS, tag: 'none' } } });
  const [[first, pass]] = Object.entries(PASSES);
  let bound: Parameters<typeof summaryOf>[0] | undefined;
  const watched: Pass = (query, planning) => {
    bound = { query, planning };
    throw new Error('bound and typed');
  };
  Object.assign(PASSES, { [first]: watched });
  onTestFinished(() => void Object.assign(PASSES, { [first]: pass }));

  const fixtures = Object.keys(PASSES).flatMap(fixturesOf);
  for (const sql of new Set(fixtures.map(({ sql }) => sql))) {
    await expect(product.rewrite(sql)).rejects.toThrow('bound and typed');
    expect(summaryOf(await bindOffline(sql)), sql).toEqual(summaryOf(bound!));
  }
});
