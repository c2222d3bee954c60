import { columnsIn, isSemiJoin, type Join, type Query } from '../oracle/query.js';
import {
  conditionSql,
  conjunction,
  equalities,
  factsSql,
  groupBySql,
  inlineConstants,
  selectList,
  semiJoinSql,
} from '../oracle/sql.js';
import type { Draw } from './draw.js';

/** Ways to write the same query. One that does not suit a query falls back on the plain way. */
export interface Spelling {
  joins: 'on' | 'using' | 'comma' | 'dimension first';
  groups: 'expression' | 'position' | 'alias' | 'distinct';
  wrapper: 'none' | 'subquery' | 'cte' | 'view' | 'outer select' | 'outer cte' | 'computed';
  parameters: boolean;
}

export const PLAIN: Spelling = { joins: 'on', groups: 'expression', wrapper: 'none', parameters: false };

export function drawSpelling(draw: Draw): Spelling {
  return {
    joins: draw.one(['on', 'using', 'comma', 'dimension first']),
    groups: draw.one(['expression', 'position', 'alias', 'distinct']),
    wrapper: draw.chance(0.6) ? 'none' : draw.one(['subquery', 'cte', 'view', 'outer select', 'outer cte']),
    parameters: draw.chance(0.4),
  };
}

const sourceSql = ({ table, alias }: Query['root']) => `${table} ${alias}`;
const onSql = (join: Join) => conjunction('on', [...equalities(join), ...join.on]);
const joinSql = (join: Join) => ` ${join.kind} join ${sourceSql(join)}${onSql(join)}`;

function fromSql(query: Query, style: Spelling['joins']) {
  const root = sourceSql(query.root);
  const joins = query.joins.filter((join) => !isSemiJoin(join));
  const where = [...query.where, ...query.joins.filter(isSemiJoin).map(semiJoinSql)];
  if (style === 'comma' && joins.every((join) => join.kind === 'inner')) {
    const conditions = joins.flatMap((join) => [...equalities(join), ...join.on]);
    return ` from ${[query.root, ...joins].reverse().map(sourceSql).join(', ')}${conjunction('where', [...where, ...conditions])}`;
  }
  const from = joins.reduce((left, join, index) => {
    if (style === 'dimension first' && index === 0) {
      return `${sourceSql(join)} ${join.kind === 'left' ? 'right' : 'inner'} join ${left}${onSql(join)}`;
    }
    const canUse = join.on.length === 0 && join.via.join() === join.key.join();
    if (style === 'using' && canUse)
      return `${left} ${join.kind} join ${sourceSql(join)} using (${join.key})`;
    return left + joinSql(join);
  }, root);
  return ` from ${from}${conjunction('where', where)}`;
}

/** `f.qty` becomes `src.f_qty`. */
function throughSource(sql: string, aliases: string[]) {
  return sql.replace(new RegExp(`\\b(${aliases.join('|')})\\.(?=[a-z])`, 'g'), 'src.$1_');
}

/** A subquery computes the grouping keys, and the query shows each inside an expression that changes nothing. */
function overComputedKeys(query: Query, from: string) {
  const outer = { ...query, groups: query.groups.map((_, index) => `src.k${index}`) };
  const having = conjunction('having', query.having ? [conditionSql(query.having)] : []);
  const head = `select ${selectList(outer).replace(/(src\.k\d) as/g, 'coalesce($1) as')}`;
  const read = columnsIn(head + having).filter(({ alias }) => alias !== 'src');
  const columns = [
    // To the oracle, coalesce(x) is another key than x. Here they are one column under two names.
    ...query.groups.map((group, index) => `${group.replace(/^coalesce\(([^,]*)\)$/, '$1')} as k${index}`),
    ...new Set(read.map(({ alias, column }) => `${alias}.${column} as ${alias}_${column}`)),
  ];
  const aliases = [query.root, ...query.joins].map(({ alias }) => alias);
  const [outerHead, outerTail] = [head, groupBySql(outer) + having].map((sql) => throughSource(sql, aliases));
  return `${outerHead} from (select ${columns.join(', ')}${from}) src${outerTail}`;
}

function selectSql(query: Query, spelling: Spelling) {
  const asDistinct =
    spelling.groups === 'distinct' && !query.outputs.length && !query.having && !query.groupingSets;
  const distinct = asDistinct && !query.star;
  const names = query.groups.map((group, index) =>
    spelling.groups === 'position' ? `${index + 1}` : spelling.groups === 'alias' ? `g${index}` : group,
  );
  const head = `select ${distinct ? 'distinct ' : ''}${selectList(query)}`;
  const having = conjunction('having', query.having ? [conditionSql(query.having)] : []);
  const tail = distinct ? '' : groupBySql(query, names) + having;
  if (query.star && query.joins.length > 2)
    return `${head} from roles f${conjunction('where', query.where)}${tail}`;
  if (query.star) return withoutAliases(`${head} from t${conjunction('where', query.where)}${tail}`);

  if (query.padded) return head + factsSql(query) + tail;

  const from = fromSql(query, spelling.joins);
  const [first, ...rest] = query.joins;
  if (spelling.wrapper === 'view' && first?.alias === 'st' && !isSemiJoin(first) && first.on.length === 0) {
    const where = [...query.where, ...(first.kind === 'inner' ? ['st.store_id is not null'] : [])];
    const overView = { ...query, root: { table: 'sales_view', alias: 'src' }, joins: rest, where };
    return throughSource(head + fromSql(overView, 'on') + tail, ['f', 'st']);
  }
  if (spelling.wrapper === 'computed') return overComputedKeys(query, from);
  if (spelling.wrapper === 'subquery' || spelling.wrapper === 'cte') {
    const columns = columnsIn(head + tail).map(
      ({ alias, column }) => `${alias}.${column} as ${alias}_${column}`,
    );
    const source = `select ${[...new Set(columns), '1 as one'].join(', ')}${from}`;
    const aliases = [query.root, ...query.joins].map(({ alias }) => alias);
    const [outerHead, outerTail] = [head, tail].map((sql) => throughSource(sql, aliases));
    return spelling.wrapper === 'cte'
      ? `with src as (${source}) ${outerHead} from src${outerTail}`
      : `${outerHead} from (${source}) src${outerTail}`;
  }
  return head + from + tail;
}

export function withoutAliases(sql: string) {
  return sql.replace(/\b(f|st|p)\.(?=[a-z])/g, '');
}

export function withConstants(sql: string, asParameters: boolean) {
  const params: string[] = [];
  if (!asParameters) return { sql: inlineConstants(sql), params };
  const number = (constant: string) => `$${params.push(constant.replace(/^'|'$/g, ''))}`;
  return { sql: sql.replace(/\$\(([^)]*)\)/g, (_, constant) => number(constant)), params };
}

/** The statement that the product gets. */
export function spell(query: Query, spelling: Spelling) {
  const select = selectSql(query, spelling);
  const wrapped = {
    'outer select': `select * from (${select}) result order by 1`,
    'outer cte': `with result as (${select}) select result.* from result limit 1000`,
  }[spelling.wrapper as string];
  return withConstants(wrapped ?? select, spelling.parameters);
}
