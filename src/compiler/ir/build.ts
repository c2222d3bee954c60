import type { Node, SelectStmt } from '@pgsql/types';
import { integer } from '../parse/build.js';
import {
  asAttribute,
  attributesOf,
  distinctAttributes,
  includes,
  originOf,
  type Attribute,
  type Definition,
} from './attributes.js';
import { scalarSubquery } from './expressions.js';
import type {
  Aggregate,
  Aggregation,
  Enumerate,
  Filter,
  Join,
  JoinType,
  Lateral,
  Operator,
  Plain,
  Project,
  Ranking,
  Scan,
  Sort,
  Window,
} from './operators.js';

/** Constructors that work out what an operator hands on. */

export const ONE_ROW: Plain = { kind: 'plain', query: undefined, columns: [], outputs: [] };

export const plainOf = (select: SelectStmt, columns: readonly Attribute[]): Plain => ({
  kind: 'plain',
  query: scalarSubquery(select),
  columns,
  outputs: columns,
});

export function scan(fields: Omit<Scan, 'kind' | 'outputs'>): Scan {
  return { ...fields, kind: 'scan', outputs: attributesOf(fields.definitions) };
}

/** The attributes that an operator brings into being. */
export function definedBy(operator: Operator): readonly Attribute[] {
  switch (operator.kind) {
    case 'project':
      return attributesOf(operator.definitions);
    case 'enumerate':
      return [operator.definition.attribute];
    case 'window':
      return [operator.aggregation.attribute];
    case 'lateral':
      return operator.plain.columns;
    case 'join':
      return operator.mark ? [operator.mark] : [];
    case 'filter':
    case 'sort':
    case 'distinct':
    case 'domain':
      return [];
    default:
      return operator.outputs;
  }
}

type Fields<T> = T extends Operator ? Omit<T, 'input' | 'outputs'> : never;

/** An operator on top of `input`. It hands on the input's attributes, and its own after them. */
export function onTop(
  input: Operator,
  fields: Fields<Project | Filter | Enumerate | Lateral | Window | Sort>,
): Operator {
  const operator = { ...fields, input, outputs: [] };
  const hidden = (fields.kind === 'project' && fields.hidden) || [];
  const passed = input.outputs.filter((attribute) => !includes(hidden, attribute));
  return { ...operator, outputs: [...passed, ...definedBy(operator)] };
}

export const project = (input: Operator, definitions: readonly Definition[]): Operator =>
  definitions.length === 0 ? input : onTop(input, { kind: 'project', definitions });

export const filter = (input: Operator, conditions: readonly Node[]): Operator =>
  conditions.length === 0 ? input : onTop(input, { kind: 'filter', conditions });

/** DISTINCT ON. */
export const firstRows = (input: Operator, { partition, order, ties }: Ranking): Operator =>
  onTop(input, { kind: 'sort', partition, order, ties, limit: integer(1) });

export function enumerate(input: Operator, { attribute, value }: Definition, isLastResort = false): Operator {
  const definition = { attribute, value: definitionOf(value, input) };
  return onTop(input, { kind: 'enumerate', definition, isLastResort });
}

/** What a subquery computed a range by. The arms of a CASE say more of its values than its ends do. */
function definitionOf(value: Node, rows: Operator): Node {
  const range = asAttribute(value);
  if (!range) return value;
  if (rows.kind === 'join' && rows.type !== 'full') {
    const isOnRight = rows.type === 'inner' && includes(rows.right.outputs, range);
    return definitionOf(value, isOnRight ? rows.right : rows.left);
  }
  if (rows.kind === 'project')
    return definitionOf(originOf(rows.definitions, range)?.value ?? value, rows.input);
  const handsItOn = 'input' in rows && ['filter', 'sort', 'window', 'enumerate'].includes(rows.kind);
  return handsItOn ? definitionOf(value, rows.input) : value;
}

export function join(
  type: JoinType,
  left: Operator,
  right: Operator,
  conditions: readonly Node[],
  { mark, reached, location }: Pick<Join, 'mark' | 'reached' | 'location'> = {},
): Join {
  const added: readonly Attribute[] = mark ? [mark] : type === 'semi' || type === 'anti' ? [] : right.outputs;
  const outputs = distinctAttributes([...left.outputs, ...added]);
  return { kind: 'join', type, left, right, conditions, mark, reached, location, outputs };
}

export function aggregate(fields: Omit<Aggregate, 'kind' | 'outputs'>): Aggregate {
  const outputs = [...groupKeyOf(fields), ...attributesOf(fields.aggregations)];
  return { ...fields, kind: 'aggregate', outputs };
}

/** For a value that is the same in all rows of a group. */
export const anyValueOf = ({ attribute, value }: Definition): Aggregation => ({
  attribute,
  kind: 'any',
  argument: value,
});

export const withAggregations = (groups: Aggregate, more: readonly Aggregation[]): Aggregate =>
  aggregate({ ...groups, aggregations: [...groups.aggregations, ...more] });

/** The attributes that tell a grouping's rows apart. */
export const groupKeyOf = ({ set, keys }: Pick<Aggregate, 'set' | 'keys'>): Attribute[] => [
  ...(set ? [set] : []),
  ...attributesOf(keys),
];
