import type { Node } from '@pgsql/types';
import {
  aggregateName,
  aggregateRef,
  GROUPING_SET,
  GROUPS,
  keyName,
  occurrencesOf,
  readsAggregate,
  type Aggregate,
  type Answer,
  type Facts,
} from '../ir/block.js';
import { required } from '../faults.js';
import { cast } from '../parse/build.js';
import { print } from '../parse/print.js';
import { fingerprint, isUntypedLiteral, itemsOf } from '../parse/tree.js';
import { ident, tableName } from '../sql.js';
import type { TypeOf, ValueType } from './types.js';

/**
 * Postgres types the query's expressions for us: it describes a SELECT that lists them, which is never run.
 * That also checks a query on a star's name, which Postgres cannot be shown as it stands.
 */
export interface Probe {
  readonly sql: string;
  /** Takes the types of the probe's columns. */
  typesFrom(columns: readonly ValueType[]): (answer: Answer) => TypeOf;
}

export function probeOf(answer: Answer): Probe {
  const answers = withBranches(answer).map((part) => ({ part, expressions: typedExpressions(part) }));
  const selects = answers.map(({ part, expressions }, index) => {
    const from = groupsOf(part);
    const list = [...expressions.values()].map(print).join(', ');
    return `(SELECT ${list}${from ? ` FROM (${from}) AS ${GROUPS}` : ''}) AS probe_${index}`;
  });
  return {
    sql: `SELECT * FROM ${selects.join(', ')}`,
    typesFrom(columns) {
      const rest = columns.values();
      const types = new Map(
        answers.map(({ part, expressions }) => [
          part,
          new Map([...expressions.keys()].map((key) => [key, rest.next().value])),
        ]),
      );
      return (part) => (node) => literalType(node) ?? required(types.get(part)?.get(fingerprint(node)));
    },
  };
}

function withBranches(answer: Answer): Answer[] {
  return [...(answer.source.kind === 'union' ? answer.source.branches.flatMap(withBranches) : []), answer];
}

/** Whole expressions come before their parts, so that a parameter gets its type from where it stands. */
function typedExpressions({ source, columns, having, cuts }: Answer): Map<string, Node> {
  const counts = cuts
    .flatMap(({ limit, offset }) => [limit ?? [], offset ?? []].flat())
    .map((count) => cast(count, 'bigint'));
  const values = [...columns, ...cuts.flatMap((cut) => cut.order)].map(({ value }) => value);
  const aggregates = source.kind === 'groups' ? source.aggregates.map((_, index) => aggregateRef(index)) : [];
  const withParts = (node: Node): Node[] => [
    node,
    ...(readsAggregate(node) ? operandsOf(node).flatMap(withParts) : []),
  ];
  const own = source.kind === 'union' ? [] : [...values, ...having, ...aggregates].flatMap(withParts);
  return new Map(
    [...own, ...counts].filter((node) => !literalType(node)).map((node) => [fingerprint(node), node]),
  );
}

function operandsOf(node: Node | undefined): Node[] {
  const fields = (Object.values(node ?? {})[0] ?? {}) as Record<string, Node | Node[] | undefined>;
  const children = ['arg', 'args', 'lexpr', 'rexpr', 'expr', 'result', 'defresult'].flatMap(
    (field) => fields[field] ?? [],
  );
  return children.flatMap((child) =>
    'List' in child
      ? itemsOf(child)
      : 'CaseWhen' in child || 'NamedArgExpr' in child
        ? operandsOf(child)
        : child,
  );
}

function literalType(node: Node): ValueType | undefined {
  if (isUntypedLiteral(node)) return { name: 'unknown', sql: 'text' };
  if (!('A_Const' in node)) return undefined;
  const { boolval, ival, fval } = node.A_Const;
  if (boolval) return { name: 'bool', sql: 'boolean' };
  return ival ? { name: 'int4', sql: 'integer' } : fval && { name: 'numeric', sql: 'numeric' };
}

function groupsOf({ source }: Answer): string | undefined {
  const named = (keys: readonly Node[]): string[] =>
    keys.map((key, index) => `${print(key)} AS ${keyName(index)}`);
  switch (source.kind) {
    case 'union':
      return undefined;
    case 'plain': {
      const names = Array.from({ length: source.width }, (_, index) => keyName(index));
      return source.query && `SELECT * FROM ${print(source.query)} AS plain (${names.join(', ')})`;
    }
    case 'rows': {
      const { keys, facts } = required(source.readings[0]);
      return `SELECT ${named(keys).join(', ')} ${fromWhere(facts)}`;
    }
    case 'groups': {
      const { keys, aggregates, facts } = source;
      const calls = aggregates.map(
        (aggregate, index) =>
          `${aggregateCall(aggregate, print(aggregate.argument))} AS ${aggregateName(index)}`,
      );
      const list = [...named(keys), ...calls, `0 AS ${GROUPING_SET}`].join(', ');
      return `SELECT ${list} ${fromWhere(facts)} GROUP BY ${keys.map((_, index) => index + 1).join(', ') || '()'}`;
    }
  }
}

function fromWhere(facts: Facts): string {
  const tables = occurrencesOf(facts).map(({ table, alias }) => `${tableName(table)} AS ${ident(alias)}`);
  const conditions = [...facts.joins.flatMap((join) => join.on), ...facts.filter].map(print);
  return `FROM ${tables.join(', ')} WHERE ${conditions.join(' AND ') || 'true'}`;
}

/** The aggregate as plain SQL. */
export function aggregateCall({ kind }: Aggregate, argument: string): string {
  return kind === 'count_distinct' ? `count(DISTINCT ${argument})` : `${kind}(${argument})`;
}
