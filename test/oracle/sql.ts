import {
  type Aggregate,
  aggregatesOf,
  columnsIn,
  type Condition,
  isSemiJoin,
  type Join,
  type Output,
  type Query,
} from './query.js';

type Call = (aggregate: Aggregate) => string;

export function callSql({ name, argument, filter }: Aggregate) {
  const call = name === 'count distinct' ? `count(distinct ${argument})` : `${name}(${argument})`;
  return filter ? `${call} filter (where ${filter})` : call;
}

function outputSql({ aggregates, formula }: Output, call: Call) {
  return (formula?.sql ?? '#0').replace(/#(\d)/g, (_, operand) => call(aggregates[operand]));
}

export function conditionSql(condition: Condition, call: Call = callSql): string {
  if (condition.kind === 'not') return `not (${conditionSql(condition.operands[0], call)})`;
  if ('operands' in condition) {
    return condition.operands
      .map((operand) => `(${conditionSql(operand, call)})`)
      .join(` ${condition.kind} `);
  }
  const output = outputSql(condition.output, call);
  return condition.kind === 'between'
    ? `${output} between $(${condition.low}) and $(${condition.high})`
    : `${output} ${condition.kind} $(${condition.constant})`;
}

/** The groups `g0`…, then `mask` if there are grouping sets, then the outputs `a0`…. */
export function selectList(query: Query, call: Call = callSql) {
  return [
    ...query.groups.map((group, index) => `${group} as g${index}`),
    ...(query.groupingSets ? [`grouping(${query.groups.join(', ')}) as mask`] : []),
    ...query.outputs.map((output, index) => `${outputSql(output, call)} as a${index}`),
  ].join(', ');
}

/** `groups` may give the grouping expressions another spelling, such as their positions. */
export function groupBySql({ groupingSets, groups: expressions }: Query, groups = expressions) {
  if (groups.length === 0) return '';
  if (!groupingSets) return ` group by ${groups.join(', ')}`;
  const members =
    groupingSets.syntax === 'grouping sets'
      ? groupingSets.sets.map((set) => `(${set.map((position) => groups[position]).join(', ')})`)
      : groups;
  return ` group by ${groupingSets.syntax} (${members.join(', ')})`;
}

export function conjunction(keyword: string, conjuncts: string[]) {
  return conjuncts.length > 0 ? ` ${keyword} ${conjuncts.map((sql) => `(${sql})`).join(' and ')}` : '';
}

export function equalities({ alias, parent, via, key }: Join) {
  return key.map((column, index) => `${alias}.${column} = ${parent}.${via[index]}`);
}

export function semiJoinSql(join: Join) {
  const from = `from ${join.table} ${join.alias}`;
  if (join.kind === 'exists') {
    return `exists (select 1 ${from}${conjunction('where', [...equalities(join), ...join.on])})`;
  }
  const via = join.via.map((column) => `${join.parent}.${column}`).join(', ');
  const key = join.key.map((column) => `${join.alias}.${column}`).join(', ');
  return `(${via}) in (select ${key} ${from}${conjunction('where', join.on)})`;
}

/** On a star's name, a fact needs a value for each grouping expression and for some argument. */
export function starConjuncts(query: Query) {
  const args = aggregatesOf(query).map((aggregate) => aggregate.argument);
  const needsArgument = args.length > 0 && !args.includes('*');
  return [
    ...(query.groupingSets ? [] : query.groups.map((group) => `num_nonnulls(${group}) > 0`)),
    ...(needsArgument ? [`num_nonnulls(${args.join(', ')}) > 0`] : []),
  ];
}

/** FROM and WHERE, in the plainest spelling. */
export function factsSql(query: Query, more: string[] = []) {
  const joins = query.joins
    .filter((join) => !isSemiJoin(join))
    .map((join, index) => {
      const [root, table] = [query.root, join].map(({ table, alias }) => `${table} ${alias}`);
      const on = conjunction('on', [...equalities(join), ...join.on]);
      return query.padded && index === 0
        ? `${table} left join ${root}${on}`
        : ` ${join.kind} join ${table}${on}`;
    });
  const root = query.padded ? '' : `${query.root.table} ${query.root.alias}`;
  const where = conjunction('where', [
    ...query.where,
    ...query.joins.filter(isSemiJoin).map(semiJoinSql),
    ...(query.star ? starConjuncts(query) : []),
    ...more,
  ]);
  return ` from ${root}${joins.join('')}${where}`;
}

export function inlineConstants(sql: string) {
  return sql.replace(/\$\(([^)]*)\)/g, '$1');
}

/** The query as Postgres can run it on a repair. Leaving out the HAVING does not change the facts. */
export function plainSql(query: Query, { withHaving = true } = {}) {
  // Under grouping sets, a star's fact needs values only for the expressions of the set at hand.
  const setKeys = query.star && query.groupingSets ? query.groups : [];
  const having = conjunction('having', [
    ...setKeys.map((group) => `grouping(${group}) = 1 or num_nonnulls(${group}) > 0`),
    ...(query.having && withHaving ? [conditionSql(query.having)] : []),
  ]);
  return inlineConstants(`select ${selectList(query)}${factsSql(query)}${groupBySql(query)}${having}`);
}

export function columnsRead(query: Query, alias: string) {
  const columns = columnsIn(plainSql(query)).filter((column) => column.alias === alias);
  return [...new Set(columns.map(({ column }) => column))];
}
