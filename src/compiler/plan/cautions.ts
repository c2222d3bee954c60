import type { Node } from '@pgsql/types';
import { isDeclared } from '../../schema/rules.js';
import { needsChase, type Mentions, type Schema, type Table } from '../../schema/schema.js';
import { readsAny } from '../ir/attributes.js';
import { occurrencesOf, type Facts, type Groups, type Occurrence } from '../ir/block.js';
import { asCell, tablesIn } from '../ir/cells.js';
import { operationIn } from '../ir/expressions.js';
import type { Block, OperatorTree } from '../ir/operators.js';
import { factsIn, operatorsIn } from '../ir/tree.js';
import { underlyingTables } from '../names/underlying.js';
import { walk } from '../parse/tree.js';
import { notesOnJoins } from './fan-out.js';

/** Notes on answers that are right, but easily taken for what they are not. */

export function cautionsOn(query: OperatorTree): string[] {
  const operators = operatorsIn(query.input);
  const blocks = operators.filter((operator) => operator.kind === 'block');
  const conditions = operators.flatMap((operator) => (operator.kind === 'filter' ? operator.conditions : []));
  return [
    ...factsIn(query).flatMap(notesOnKeylessFacts),
    ...notesOnJoins(query.input),
    ...blocks.flatMap((block) => [
      ...notesOnFanOut(block.groups),
      ...notesOnDuplicateSearch(block, conditions),
    ]),
  ];
}

const isConfigured = (table: Table): boolean => isDeclared(table) || table.isKeyless;

/** Facts without a key have one repair, so their ranges are tight, however often a row was loaded. */
function notesOnKeylessFacts({ root: { table } }: Facts): string[] {
  const isUnique = table.unique.length > 0 || table.primaryKey !== undefined;
  if (isConfigured(table) || isUnique || table.schema === 'pg_catalog') return [];
  return [
    `"${table.name}" has no declared key and no unique constraint, so its rows are taken as they are, duplicates too; ` +
      'declare its key, or declare none if that is meant',
  ];
}

/**
 * A sum over the "one" side of a join counts each of its rows once for each fact.
 *
 *   SELECT sum(store.area) FROM sales JOIN store USING (store_id)
 */
function notesOnFanOut({ facts, keys, aggregates }: Groups): string[] {
  const { root, joins } = facts;
  const single = [root];
  for (const { occurrence, inputs, key } of joins) {
    const isOneToOne = single.some((parent) => holdsKeyOf(parent, inputs.slice(0, key.length)));
    // The columns of a dependency are the wide table's own.
    if (isOneToOne || occurrence.table.within) single.push(occurrence);
  }
  if (holdsKeyOf(root, keys)) return [];
  return aggregates.flatMap(({ kind, argument }) => {
    if (kind !== 'sum' && kind !== 'avg') return [];
    const read = tablesIn(amountsIn(argument), occurrencesOf(facts));
    if (!read[0] || read.some((occurrence) => single.includes(occurrence))) return [];
    // Within the group of one row, every weight gives the same mean.
    if (kind === 'avg' && read.every((occurrence) => holdsKeyOf(occurrence, keys))) return [];
    const [one, many] = [read[0].table.name, root.table.name];
    return `${kind}() reads only "${one}", so it counts each of its rows once for each row of "${many}" that joins it`;
  });
}

/** The columns whose values are added up. Those that only decide whether a fact counts are left out. */
function amountsIn(argument: Node): Node[] {
  const columns: Node[] = [];
  const search = (tree: unknown): void =>
    walk(tree, (node) => {
      if ('ColumnRef' in node) columns.push(node);
      if ('CaseExpr' in node) search([node.CaseExpr.args, node.CaseExpr.defresult]);
      if ('CaseWhen' in node) search(node.CaseWhen.result);
      return !('CaseExpr' in node || 'CaseWhen' in node || isTest(node));
    });
  search(argument);
  return columns;
}

function isTest(node: Node): boolean {
  if (!('A_Expr' in node)) return 'BoolExpr' in node || 'NullTest' in node || 'BooleanTest' in node;
  const isOperation = node.A_Expr.kind === 'AEXPR_OP' || node.A_Expr.kind === 'AEXPR_NULLIF';
  return !isOperation || /^(<|<=|=|<>|>=|>|!?~\*?)$/.test(operationIn(node).symbol);
}

/** Whether some expressions hold a whole key of a table, as plain columns. */
function holdsKeyOf(occurrence: Occurrence, expressions: readonly Node[]): boolean {
  const held = expressions.map((expression) => asCell(expression, [occurrence])?.column.name);
  const { key, unique } = occurrence.table;
  const keys = [...(key ? [key.map(({ name }) => name)] : []), ...unique];
  return keys.some((names) => names.every((name) => held.includes(name)));
}

/**
 * The usual search for duplicates finds none, since no repair has any.
 *
 *   SELECT id FROM sales GROUP BY id HAVING count(*) > 1
 */
function notesOnDuplicateSearch({ groups, aggregates }: Block, conditions: readonly Node[]): string[] {
  const { facts, keys } = groups;
  const { table } = facts.root;
  const counts = aggregates.filter((_, index) => groups.aggregates[index]?.kind.startsWith('count'));
  if (!readsAny(conditions, counts) || !needsChase(table) || !holdsKeyOf(facts.root, keys)) return [];
  return [
    `every repair has one row for each key of "${table.name}", so this count finds no duplicates; ` +
      'to see them, run starchase audit or set answers to off',
  ];
}

/** Under another search_path, a declared name can mean another table, whose key then lapses. */
export function notesOnNamesakes(mentions: Mentions, schema: Schema): string[] {
  const { tables } = underlyingTables(mentions, schema);
  return tables.flatMap((table) => {
    const declared = isConfigured(table) ? undefined : schema.keyed.find(({ name }) => name === table.name);
    // A view of the declared table may well have its name.
    if (!declared || (table.view && underlyingTables({ tables: [table] }, schema).tables.includes(declared)))
      return [];
    const [read, other] = [table, declared].map(
      ({ schema, name, temporary }) => `${temporary ? 'pg_temp' : schema}.${name}`,
    );
    return `this query reads ${read}, which has no declared key; the configuration's "${table.name}" is ${other} here`;
  });
}
