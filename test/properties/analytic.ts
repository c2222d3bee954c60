import { aliasesIn, isSemiJoin, type Query } from '../oracle/query.js';
import { Repairs } from '../oracle/repairs.js';
import { columnsRead, plainSql } from '../oracle/sql.js';
import { truthOf } from '../oracle/truth.js';
import type { Draw } from './draw.js';
import { sorted } from './findings.js';
import { judgeRanges, judgeStrong } from './judge.js';
import type { Layout } from './layouts.js';
import { drawQuery } from './queries.js';
import { drawSpelling, PLAIN, spell, type Spelling } from './spelling.js';
import { type Trial, withoutOne } from './trial.js';

const DATA_EXCEPTION = '22';

export function readsOf(query: Query): Trial['reads'] {
  const columns = [query.root, ...query.joins].flatMap(({ table, alias }) =>
    columnsRead(query, alias).map((column) => `${table}.${column}`),
  );
  return (table, column) => columns.includes(`${table}.${column}`);
}

/** The constructs of a query, for the floors on how often each one met a conflict that mattered. */
function constructsOf(query: Query, statement: Trial['statement']) {
  const aliases = query.joins.map((join) => join.alias);
  const expressions = [...query.where, ...query.groups];
  const constructs = {
    "a star's name": query.star,
    'a dimension alone': query.root.alias !== 'f',
    'a left join with a condition': query.joins.some((join) => join.kind === 'left' && join.on.length > 0),
    'a dimension left-joined to its facts': query.padded,
    'a semi-join': query.joins.some(isSemiJoin),
    'a snowflake': aliases.includes('r'),
    'two roles': aliases.includes('st') && aliases.includes('ship'),
    'a self join': aliases.includes('parent'),
    'an expression across tables': expressions.some((sql) => aliasesIn(sql).length > 1),
    FILTER: statement.sql.includes(' filter '),
    'grouping sets': query.groupingSets,
    'no aggregate': query.outputs.length === 0,
    'a source wrapper': statement.sql.includes('src'),
    'an outer wrapper': statement.sql.includes('result'),
    parameters: statement.params.length > 0,
  };
  return Object.entries(constructs).flatMap(([name, present]) => (present ? [name] : []));
}

export function simplerQueries(query: Query): Query[] {
  const { joins, outputs, having, groupingSets } = query;
  const candidates: Partial<Query>[] = [
    ...(having ? [{ having: undefined }] : []),
    ...(having && 'operands' in having ? having.operands.map((operand) => ({ having: operand })) : []),
    ...(groupingSets
      ? [{ groupingSets: undefined }]
      : withoutOne(query.groups).map((groups) => ({ groups }))),
    ...withoutOne(outputs).map((outputs) => ({ outputs })),
    ...withoutOne(query.where).map((where) => ({ where })),
    ...(query.star || query.padded ? [] : withoutOne(joins).map((joins) => ({ joins }))),
    ...joins.flatMap((join, index) =>
      join.on.length ? [{ joins: joins.with(index, { ...join, on: [] }) }] : [],
    ),
    ...outputs.flatMap((output, index) =>
      output.aggregates
        .flatMap((aggregate) =>
          output.formula ? [aggregate] : aggregate.filter ? [{ ...aggregate, filter: undefined }] : [],
        )
        .map((aggregate) => ({ outputs: outputs.with(index, { aggregates: [aggregate] }) })),
    ),
  ];
  return candidates.map((change) => ({ ...query, ...change })).filter(isWellFormed);
}

function isWellFormed(query: Query) {
  const aliases = [query.root, ...query.joins].map(({ alias }) => alias);
  const selects = query.groups.length + query.outputs.length > 0;
  return selects && aliasesIn(plainSql(query)).every((alias) => aliases.includes(alias));
}

/** `hazard` names what the query was drawn for. Such a query may fail in some repair, and then promises nothing. */
export function analyticTrial(query: Query, spelling: Spelling, hazard?: string): Trial {
  const statement = spell(query, spelling);
  const reads = readsOf(query);
  return {
    statement,
    reads,
    async check(rig, warehouse, findings) {
      const repairs = new Repairs(rig.pool, warehouse, reads);
      const truth = await truthOf(repairs, warehouse, query, statement).catch((error) => {
        if (!hazard || !error.code?.startsWith(DATA_EXCEPTION)) throw error;
      });
      if (!truth) return findings.count('query that fails in some repair');
      for (const answers of ['consistent', 'possible'] as const) {
        judgeRanges(truth, answers, await rig.ask(statement, { answers }), findings);
      }
      judgeStrong(truth, await rig.ask(statement, { answers: 'strong' }), findings);

      findings.count('query');
      if (new Set(truth.repairs.map((rows) => sorted(rows).join())).size === 1) return;
      findings.count('query on which repairs differ');
      for (const construct of [...constructsOf(query, statement), ...(hazard ? [hazard] : [])])
        findings.count(`repairs differ under ${construct}`);
    },
    simpler: () => [
      ...(spelling === PLAIN ? [] : [analyticTrial(query, PLAIN, hazard)]),
      ...simplerQueries(query).map((simpler) => analyticTrial(simpler, spelling, hazard)),
    ],
  };
}

export function drawAnalyticTrial(draw: Draw, layout: Layout) {
  return analyticTrial(drawQuery(draw, layout), drawSpelling(draw));
}
