import {
  derived,
  isColumn,
  isComparable,
  isExact,
  isInteger,
  isListable,
  listed,
  type Operator,
  type Scope,
  type Source,
  type Type,
  type Value,
} from './tree.js';

type DrawValue = (scope: Scope, values: Value[]) => Value;

export const range = (sql: string, type: Type, isTotal = false): Value => ({
  sql,
  type,
  isRange: true,
  isTotal,
});

const typeOfSum = ({ type }: Value): Type => (type === 'int' ? 'bigint' : 'numeric');

function filterClause(scope: Scope, values: Value[]) {
  const value = scope.draw.one(values);
  return isColumn(value) && scope.draw.chance(0.15) ? ` filter (where ${scope.test(value)})` : '';
}

const total: DrawValue = (scope, values) => {
  const [value, filter] = [scope.number(values), filterClause(scope, values)];
  return scope.draw.chance(0.65)
    ? range(`sum(${value.sql})${filter}`, typeOfSum(value), true)
    : range(`count(${scope.draw.one(['*', '*', value.sql])})${filter}`, 'bigint', true);
};

/** The aggregates that have a rule both over groups and over frames. */
export const folded: DrawValue = (scope, values) => {
  const { draw } = scope;
  if (draw.chance(0.55)) return total(scope, values);
  if (draw.chance(0.3)) return range(`avg(${scope.number(values).sql})`, 'numeric');
  const value = draw.one(values);
  const name = draw.one(value.type === 'bool' ? ['bool_and', 'bool_or'] : ['min', 'max']);
  return range(`${name}(${value.sql})${filterClause(scope, values)}`, value.type);
};

const percentile: DrawValue = (scope, values) => {
  const [value, kind] = [scope.number(values), scope.draw.one(['cont', 'disc'])];
  const order = `order by ${value.sql}${scope.draw.one(['', '', ' desc'])}`;
  const sql = `percentile_${kind}(${scope.draw.one([0, 0.25, 0.5, 0.5, 0.9, 1])}) within group (${order})`;
  return range(sql, kind === 'cont' ? 'float' : value.type);
};

export const spread: DrawValue = (scope, values) => {
  const name = scope.draw.one(['variance', 'var_pop', 'stddev', 'stddev_pop']);
  return range(`${name}(${scope.number(values).sql})`, 'float');
};

const ofDistinct: DrawValue = (scope, values) => {
  const [value, name] = [scope.number(values), scope.draw.one(['sum', 'sum', 'avg', 'count'])];
  const type = name === 'count' ? 'bigint' : name === 'sum' ? typeOfSum(value) : 'numeric';
  return range(`${name}(distinct ${value.sql})${filterClause(scope, values)}`, type, name !== 'avg');
};

const withoutRule: DrawValue = (scope, values) => {
  const [a, b] = [scope.number(values), scope.number(values)];
  const whole = `floor(${a.sql})::int`;
  return scope.draw.one([
    range(`string_agg(${whole}::text, '' order by ${whole})`, 'text'),
    range(`mode() within group (order by ${a.sql})`, a.type),
    range(`covar_pop(${a.sql}, ${b.sql})`, 'float'),
    range(`bit_or(${whole})`, 'int'),
  ]);
};

const ratio: DrawValue = (scope, values) => {
  const [a, b] = [total(scope, values), total(scope, values)];
  const above = scope.draw.one([a.sql, `100.0 * ${a.sql}`, `(${a.sql} - ${b.sql})`, `${a.sql}::numeric`]);
  const below = scope.draw.chance(0.8) ? `nullif(${b.sql}, 0)` : b.sql;
  return range(`${above} / ${below}`, 'float', true);
};

const difference: DrawValue = (scope, values) => {
  const [a, b] = [total(scope, values), total(scope, values)];
  const operand = ({ sql }: Value) => scope.draw.one([sql, sql, `coalesce(${sql}, 0)`, `2 * ${sql}`]);
  const type = isInteger(a) && isInteger(b) ? 'bigint' : 'numeric';
  return range(`(${operand(a)} ${scope.draw.one(['-', '-', '+'])} ${operand(b)})`, type, true);
};

const curve: DrawValue = (scope, values) => {
  const value = scope.number(values);
  const { sql, type } = value;
  const [result, resultType] = scope.draw.one<[string, Type]>([
    [`abs(${sql})`, type],
    [`power(${sql}, ${scope.draw.one([2, 3])})`, 'float'],
    [`sqrt(abs(${sql}))`, 'float'],
    [`case when ${sql} >= 0 then sqrt(${sql}) end`, 'float'],
    [`sqrt(${sql})`, 'float'],
    [`ln(greatest(${sql}, 1))`, 'float'],
    [`case when ${sql} > 0 then ln(${sql}) else 0 end`, 'float'],
    [`exp(least(${sql}, 3))`, 'float'],
    [`sign(${sql})::int`, 'int'],
    [`floor(${sql} / 2.0)::int`, 'int'],
    [`round(${sql} / 4.0, 1)`, 'numeric'],
  ]);
  return derived(result, resultType, value);
};

const formula: DrawValue = (scope, values) => {
  const [a, b, other] = [scope.number(values), scope.number(values), scope.draw.one(values)];
  const type = isInteger(a) && isInteger(b) ? 'bigint' : 'numeric';
  return scope.draw.one([
    derived(`(${a.sql} ${scope.draw.one(['+', '-', '*'])} ${b.sql})`, type, a, b),
    derived(`(${a.sql} / nullif(${b.sql}, 0))`, type === 'bigint' ? type : 'float', a, b),
    derived(`case when ${b.sql} <> 0 then ${a.sql} * 1.0 / ${b.sql} end`, 'float', a, b),
    derived(`${scope.draw.one(['coalesce', 'least', 'greatest', 'nullif'])}(${a.sql}, ${b.sql})`, type, a, b),
    derived(`case when ${scope.test(other)} then ${a.sql} else ${b.sql} end`, type, a, b, other),
    derived(`(${scope.test(other)})`, 'bool', other),
  ]);
};

const opaque: DrawValue = (scope, values) => {
  const value = scope.number(values);
  return scope.draw.one([
    derived(`to_char(${value.sql}, 'FM990.0')`, 'text', value),
    derived(`sin(${value.sql})`, 'float', value),
    derived(`(floor(${value.sql})::int % 2)`, 'int', value),
  ]);
};

/** GROUP BY `keys`, or else by some values that can be listed. */
export function grouped(scope: Scope, source: Source, aggregate: DrawValue = folded, keys?: Value[]): Source {
  const { draw } = scope;
  const candidates = source.values.filter((value) => isComparable(value) && isExact(value));
  keys ??= draw.some(candidates, draw.one([0, 1, 1, 1, 1, 2]));
  const aggregates = [aggregate(scope, source.values)];
  if (draw.chance(0.3)) aggregates.push(folded(scope, source.values));
  return {
    ...source,
    groupBy: `group by ${keys.length > 0 ? listed(keys) : '()'}`,
    values: [...keys.map((key) => ({ ...key, isRange: false, isTotal: false })), ...aggregates],
  };
}

export const rowsOrGroups = (scope: Scope, chance = 0.5) =>
  scope.draw.chance(chance) ? grouped(scope, scope.source()) : scope.source();

export const whole = (scope: Scope, source: Source) => scope.select(source, source.values);

const aggregating =
  (aggregate: DrawValue): Operator =>
  (scope) =>
    whole(scope, grouped(scope, scope.source(), aggregate));

const computing =
  (value: DrawValue): Operator =>
  (scope) => {
    const source = rowsOrGroups(scope, 0.8);
    return scope.select(source, [...scope.kept(source), value(scope, source.values)]);
  };

function overGroups(scope: Scope) {
  return scope.asSource(whole(scope, grouped(scope, scope.source())));
}

export const GROUPINGS: Record<string, Operator> = {
  'group by': aggregating(folded),
  'aggregate of aggregates': (scope) => whole(scope, grouped(scope, overGroups(scope))),
  percentile: aggregating(percentile),
  variance: aggregating(spread),
  'aggregate of distinct values': aggregating(ofDistinct),
  'aggregate without a rule': aggregating(withoutRule),
  'ratio of sums': aggregating(ratio),
  'difference of sums': aggregating(difference),
  'abs, power, sqrt, ln': computing(curve),
  'formula of ranges': computing(formula),
  'function without a rule': computing(opaque),
  having(scope) {
    const source = grouped(scope, scope.source(), scope.draw.one([folded, folded, difference]));
    const tail = `having ${scope.test(source.values.at(-1)!)}`;
    return scope.select(source, scope.kept(source, 3), { tail });
  },
  'filter on a range'(scope) {
    const source = scope.draw.chance(0.5) ? overGroups(scope) : scope.source();
    const { values } = source;
    const test = scope.draw.chance(0.7)
      ? scope.test(scope.pick(values) ?? values[0])
      : scope.comparison(values, values);
    return whole(scope, grouped(scope, { ...source, where: [...source.where, test] }));
  },
  'group by a count'(scope) {
    const source = scope.asSource(
      whole(
        scope,
        grouped(scope, scope.source(), () => range('count(*)', 'bigint', true)),
      ),
    );
    return whole(scope, grouped(scope, source, folded, [source.values.find(({ isRange }) => isRange)!]));
  },
  'group by a case'(scope) {
    const source = overGroups(scope);
    const [a, b] = [0, 1].map(() => scope.test(scope.pick(source.values) ?? source.values[0]));
    const key = derived(
      `case when ${a} then 'a' when ${b} then 'b'${scope.draw.one(['', " else 'c'"])} end`,
      'text',
    );
    return whole(scope, grouped(scope, source, folded, [key]));
  },
  distinct(scope) {
    const source = rowsOrGroups(scope);
    const values = scope.draw.some(source.values.filter(isComparable), scope.draw.integer(1, 2));
    return scope.select(source, values.length > 0 ? values : [derived('1', 'int')], { head: 'distinct' });
  },
};

export function withGroupingSets(scope: Scope, source: Source) {
  const keys = scope.draw.some(
    source.values.filter((value) => isListable(value) && isComparable(value)),
    2,
  );
  const groups = grouped(scope, source, folded, keys);
  if (keys.length === 0) return whole(scope, groups);
  const [all, first] = [listed(keys), keys[0].sql];
  const sets = scope.draw.one([`rollup (${all})`, `cube (${all})`, `grouping sets ((${all}), (${first}))`]);
  const level = scope.draw.chance(0.5) ? [derived(`grouping(${all})`, 'int')] : [];
  return whole(scope, { ...groups, groupBy: `group by ${sets}`, values: [...groups.values, ...level] });
}
