import { groupWidth, type Query } from '../oracle/query.js';
import type { Answers } from '../oracle/ranges.js';
import { selectList } from '../oracle/sql.js';
import { compare, type Value, valuesOf } from '../oracle/values.js';
import { readsOf, simplerQueries } from './analytic.js';
import type { Draw } from './draw.js';
import { type Findings, sorted } from './findings.js';
import type { Reply } from './judge.js';
import type { Layout } from './layouts.js';
import { drawQuery } from './queries.js';
import type { Rig } from './rig.js';
import { PLAIN, spell, withConstants, withoutAliases } from './spelling.js';
import type { Trial } from './trial.js';

// These ways to present an answer must not change it. The answer itself is the oracle's business.

interface Subject {
  query: Query;
  sql: string;
  /** The answer without the presentation. */
  whole: Reply;
  ask(sql: string, bounds?: 'glb' | 'lub'): Promise<Reply>;
  same(got: unknown, right: unknown, sql: string): void;
}

/** As Postgres sorts by default: NULL is the greatest value. */
function compareKeys(a: Value[], b: Value[]) {
  const orders = a.map((value, index) =>
    value === null || b[index] === null
      ? Number(value === null) - Number(b[index] === null)
      : compare(value, b[index]),
  );
  return orders.find((order) => order !== 0) ?? 0;
}

const sortKeys = (reply: Reply, start: number, count: number) =>
  reply.rows.map((row) => valuesOf(row, reply.fields).slice(start, start + count));

const PRESENTATIONS: Record<string, (subject: Subject) => Promise<void>> = {
  async 'one bound'({ query, sql, whole, ask, same }) {
    const width = groupWidth(query);
    for (const [end, bounds] of (['glb', 'lub'] as const).entries()) {
      const ordered = `${sql} order by a0`;
      const reply = await ask(ordered, bounds);
      const pick = <Item>(row: Item[]) => [
        ...row.slice(0, width),
        ...query.outputs.map((_, index) => row[width + 2 * index + end]),
      ];
      const fields = pick(whole.fields).map(({ name, type }) => ({
        name: name.replace(`_${bounds}`, ''),
        type,
      }));
      same(reply.fields, fields, `${ordered} (${bounds})`);
      same(sorted(reply.rows), sorted(whole.rows.map(pick)), `${ordered} (${bounds})`);
      same(sortKeys(reply, width, 1), sortKeys(reply, width, 1).sort(compareKeys), `${ordered} (${bounds})`);
    }
  },

  async 'ORDER BY and LIMIT'({ query, sql, whole, ask, same }) {
    const width = groupWidth(query);
    const descending = sortKeys(whole, width, 2).sort(compareKeys).reverse();
    for (const ordered of [
      `${sql} order by a0 desc limit 3`,
      `select * from (${sql}) q order by a0 desc limit 3`,
    ]) {
      same(sortKeys(await ask(ordered), width, 2), descending.slice(0, 3), ordered);
    }
  },

  async 'UNION ALL'({ query, sql, whole, ask, same }) {
    const other = spell(
      {
        ...query,
        where: [query.root.alias === 'f' && !query.padded ? 'f.qty > 1' : 'st.area > 1'],
        having: undefined,
      },
      PLAIN,
    ).sql;
    const union = `${sql} union all ${other}`;
    const rows = (reply: Reply) => reply.rows.map((row) => valuesOf(row, reply.fields));
    same(sorted(rows(await ask(union))), sorted([...rows(whole), ...rows(await ask(other))]), union);
  },

  async 'groups that are not selected'({ query, sql, whole, ask, same }) {
    const written = (list: string) => withConstants(query.star ? withoutAliases(list) : list, false).sql;
    const outputsOnly = selectList({ ...query, groups: [], groupingSets: undefined });
    const hidden = sql.replace(written(selectList(query)), () => written(outputsOnly));
    const right = whole.rows.map((row) => row.slice(groupWidth(query)));
    same(sorted((await ask(hidden)).rows), sorted(right), hidden);
  },
};

function presentationTrial(query: Query, name: string, answers: Answers): Trial {
  const statement = spell(query, PLAIN);
  return {
    statement,
    reads: readsOf(query),
    async check(rig: Rig, _, findings: Findings) {
      const ask: Subject['ask'] = (sql, bounds) => rig.ask({ sql, params: [] }, { answers, bounds });
      const same: Subject['same'] = (got, right, sql) =>
        findings.requireEqual(got, right, name, `${answers}: ${sql}`);
      const whole = await ask(statement.sql);
      await PRESENTATIONS[name]({ query, sql: statement.sql, whole, ask, same });
      findings.count(`several rows under ${name}`, whole.rows.length > 1);
    },
    simpler: () =>
      simplerQueries(query).flatMap((simpler) =>
        simpler.outputs.length ? [presentationTrial(simpler, name, answers)] : [],
      ),
  };
}

export function drawPresentationTrial(draw: Draw, layout: Layout) {
  let query = drawQuery(draw, layout);
  while (query.outputs.length === 0 || query.groups.length === 0) query = drawQuery(draw, layout);
  // Without a filter there are more rows to put in order.
  return presentationTrial(
    { ...query, where: [], having: draw.chance(0.3) ? query.having : undefined },
    draw.one(Object.keys(PRESENTATIONS)),
    draw.one(['consistent', 'possible', 'possible']),
  );
}
