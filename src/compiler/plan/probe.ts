import type { Node } from '@pgsql/types';
import { required } from '../../errors.js';
import { likePreparedRows } from '../../schema/rules.js';
import { ident } from '../../sql-text/quote.js';
import {
  attributesIn,
  defineAs,
  readsRange,
  refsTo,
  substitute,
  type Attribute,
  type Definition,
} from '../ir/attributes.js';
import { occurrencesOf, type Facts } from '../ir/block.js';
import { definedBy } from '../ir/build.js';
import { asEquality, bareColumn, callIn, operandsOf } from '../ir/expressions.js';
import type { Aggregation, Operator, OperatorTree } from '../ir/operators.js';
import { expressionsOfOrdering, operatorsIn, scalarsOf, valuesOf } from '../ir/tree.js';
import { literalType } from '../ir/types.js';
import { distinctBy } from '../lists.js';
import { boolean, typeCast } from '../parse/build.js';
import { print } from '../parse/print.js';
import { fingerprint } from '../parse/tree.js';

/** A SELECT that is never run, whose columns have the types of `expressions`. */
interface Probe {
  readonly sql: string;
  readonly expressions: readonly Node[];
}

/** Postgres takes 1,664. */
const MOST_COLUMNS = 1500;

/**
 * Postgres types the query's expressions for us. Each operator is one lateral subquery that defines its attributes
 * from those before it. That also checks a query on a star's name, which Postgres cannot be shown as it stands.
 */
export function probesOf({ input, columns, ordering }: OperatorTree): Probe[] {
  const operators = operatorsIn(input);
  const counts = [ordering, ...operators.filter((operator) => operator.kind === 'sort')]
    .flatMap(({ limit, offset }) => [limit ?? [], offset ?? []].flat())
    .map((count) => typeCast(count, 'bigint'));
  const defined = new Set<number>();
  const isNew = ({ id }: Attribute): boolean => defined.size < defined.add(id).size;
  const steps = [
    ...operators.flatMap((operator) => stepOf(operator, isNew)),
    `SELECT ${counts.map(sql).join(', ')}`,
  ];
  const from = steps.map((step, index) => `LATERAL (${step}) AS step_${index}`).join(', ');

  const scalars = operators.filter(({ kind }) => kind !== 'plain').flatMap(scalarsOf);
  const wanted = [
    ...operators.flatMap((operator) => refsTo(operator.outputs)),
    ...[...scalars, ...valuesOf(columns), ...expressionsOfOrdering(ordering)].flatMap(withParts),
  ];
  const all = distinctBy(wanted, fingerprint).filter((node) => !literalType(node));
  return Array.from({ length: Math.max(1, Math.ceil(all.length / MOST_COLUMNS)) }, (_, index) => {
    const expressions = all.slice(index * MOST_COLUMNS, (index + 1) * MOST_COLUMNS);
    return { sql: `SELECT ${expressions.map(sql).join(', ')} FROM ${from}`, expressions };
  });
}

/** No column of a user's table is likely to hide this from a subquery. */
const nameOf = ({ id }: Attribute): string => `attribute #${id}`;

const sql = (node: Node): string => print(substitute(node, (attribute) => bareColumn(nameOf(attribute))));

const defining = ({ attribute, value }: Definition): string => `${sql(value)} AS ${ident(nameOf(attribute))}`;

/** NOT IN joins its subquery more than once, and an attribute must be defined only once. */
function stepOf(operator: Operator, isNew: (attribute: Attribute) => boolean): string[] {
  const fresh = <T extends { readonly attribute: Attribute }>(items: readonly T[]): T[] =>
    items.filter(({ attribute }) => isNew(attribute));
  const selecting = (definitions: readonly Definition[], rest = ''): string[] => [
    `SELECT ${fresh(definitions).map(defining).join(', ')} ${rest}`,
  ];
  switch (operator.kind) {
    case 'scan':
      return selecting(operator.definitions, fromWhere(operator.facts));
    case 'standard': {
      const { keys, facts } = required(operator.rows.readings[0]);
      return selecting(defineAs(operator.keys, keys), fromWhere(facts));
    }
    case 'plain': {
      const names = operator.columns.map((attribute) => ident(nameOf(attribute))).join(', ');
      return operator.query && operator.columns.filter(isNew).length > 0
        ? [`SELECT ${names} FROM ${sql(operator.query)} AS plain (${names})`]
        : [];
    }
    case 'project':
      return selecting(operator.definitions);
    case 'enumerate':
      return selecting([operator.definition]);
    case 'filter':
    case 'join': {
      const marks = definedBy(operator).map((attribute) => ({ attribute, value: boolean(true) }));
      return selecting(marks, `WHERE ${operator.conditions.map(sql).join(' AND ') || 'true'}`);
    }
    case 'aggregate': {
      const set = operator.set && isNew(operator.set) ? [`SELECT 0 AS ${ident(nameOf(operator.set))}`] : [];
      return [
        ...set,
        ...selecting(operator.keys),
        ...fresh(operator.aggregations).map((each) => aggregating(each, '')),
      ];
    }
    case 'window':
      return fresh([operator.aggregation]).map((each) => aggregating(each, ' OVER ()'));
    case 'union': {
      const own = operator.outputs.filter(isNew);
      const branches = operator.branches.map(({ columns }) =>
        defineAs(operator.outputs, valuesOf(columns)).filter(({ attribute }) => own.includes(attribute)),
      );
      return [branches.map((branch) => `SELECT ${branch.map(defining).join(', ')}`).join(' UNION ALL ')];
    }
    default:
      return [];
  }
}

/** An aggregate of outer columns alone would belong to the outer query, so they are selected anew. */
function aggregating({ attribute, kind, argument, call }: Aggregation, over: string): string {
  const value = call ? sql(call) + over : kind === 'any' ? sql(argument) : `${kind}(${sql(argument)})`;
  // But the direct arguments of an ordered-set aggregate are values of the group.
  const own = callIn(call).agg_within_group ? { ...callIn(call), args: [] } : call;
  const read = attributesIn([argument, own]).map((each) => ident(nameOf(each)));
  return `SELECT ${value} AS ${ident(nameOf(attribute))} FROM (SELECT ${read.join(', ')}) AS facts`;
}

function fromWhere(facts: Facts): string {
  const tables = occurrencesOf(facts).map(
    ({ table, alias }) => `${likePreparedRows(table)} AS ${ident(alias)}`,
  );
  const conditions = [...facts.joins.flatMap((join) => join.on), ...facts.filter].map(print);
  return `FROM ${tables.join(', ')} WHERE ${conditions.join(' AND ') || 'true'}`;
}

/** Whole expressions come before their parts, so that a parameter gets its type from where it stands. */
function withParts(node: Node): Node[] {
  const isTakenApart = readsRange(node) || 'BoolExpr' in node || asEquality(node) !== undefined;
  return [node, ...(isTakenApart ? operandsOf(node).flatMap(withParts) : [])];
}
