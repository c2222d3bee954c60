import type { ColumnRef, Node, RangeVar, SelectStmt } from '@pgsql/types';
import type { Dimension, Schema, Star } from '../schema/schema.js';
import { ident } from '../sql-text/quote.js';
import { after, Text, type Edit } from '../sql-text/splice.js';
import { References } from './names/references.js';
import { findNode, strings, walk } from './parse/tree.js';
import { qualified } from './rules/expressions.js';
import { col, cols, infix, keysMatch, sql, tableRef } from './sql/expressions.js';
import { toSql } from './sql/from-parse-tree.js';
import { aliased, leftJoin } from './sql/from.js';
import { or } from './sql/logic.js';
import { printOperand } from './sql/print.js';
import { as, select, type Query } from './sql/queries.js';
import { starColumns } from './star-columns.js';

/**
 * The query as a user would write it without starchase. Only the dimensions that it names are joined, since
 * the duplicates of another would inflate its figures for nothing.
 *
 * SELECT city FROM shop  →  SELECT city FROM (SELECT … FROM sales LEFT JOIN store ON …) AS shop
 */
export function expandStars(statement: string, query: SelectStmt, schema: Schema): string {
  const references = new References(schema, query);
  if (!references.names('star')) return statement;
  const relations: RangeVar[] = [];
  const columns: ColumnRef[] = [];
  const unnamed = new Set<ColumnRef>();
  const selects: SelectStmt[] = [];
  const words = new Set<string>();
  walk({ SelectStmt: query }, (node) => {
    if ('String' in node) words.add(node.String.sval ?? '');
    if ('SelectStmt' in node) selects.push(node.SelectStmt);
    if ('RangeVar' in node) relations.push(node.RangeVar);
    if ('ColumnRef' in node) columns.push(node.ColumnRef);
    const output = 'ResTarget' in node && !node.ResTarget.name ? node.ResTarget.val : undefined;
    if (output && 'ColumnRef' in output) unnamed.add(output.ColumnRef);
  });
  const nameOf = ({ alias, relname = '' }: RangeVar): string => alias?.aliasname ?? relname;

  const text = new Text(statement);
  const edits = relations.flatMap((relation): Edit[] => {
    const target = references.target(relation);
    if (target.kind !== 'star') return [];
    const alias = ident(nameOf(relation));
    // store.name  →  shop.store_name
    const requalified = columns.flatMap((reference): Edit[] => {
      const [role, name = '', more] = strings(reference.fields);
      const listed = more === undefined ? listedName(target.star, role, name) : undefined;
      if (!listed || relations.some((other) => nameOf(other) === role)) return [];
      const span = text.name(reference.location, 2);
      const title = unnamed.has(reference) ? [after(span, ` AS ${ident(name)}`)] : [];
      return [{ ...span, sql: `${alias}.${ident(listed)}` }, ...title];
    });
    const readsAll = !!relation.alias?.colnames || selects.some((each) => takesAllColumns(each, relation));
    const joined =
      printOperand(joinedTables(target.star, (name) => readsAll || words.has(name))) +
      (relation.alias ? '' : ` AS ${alias}`);
    return [{ ...text.name(relation.location, 1), sql: joined }, ...requalified];
  });
  return text.edited(edits);
}

function takesAllColumns({ fromClause, targetList }: SelectStmt, relation: RangeVar): boolean {
  const inFrom = (test: (node: Node) => boolean): boolean =>
    findNode(fromClause, test, (node) => !('SelectStmt' in node)) !== undefined;
  if (!inFrom((node) => 'RangeVar' in node && node.RangeVar === relation)) return false;
  return (
    findNode(targetList, (node) => 'A_Star' in node) !== undefined ||
    inFrom((node) => 'JoinExpr' in node && node.JoinExpr.isNatural === true)
  );
}

function listedName(star: Star, role: string | undefined, name: string): string | undefined {
  const dimension = star.dimensions.find((each) => each.role === role);
  if (!dimension && role !== star.fact.name) return undefined;
  // A dimension's key is listed as the column that refers to it.
  const via = dimension?.via[dimension.key.findIndex((column) => column.name === name)];
  if (via) return listedName(star, dimension?.parent?.role ?? star.fact.name, via.name);
  return starColumns(star).find((listed) => listed.dimension === dimension && listed.column.name === name)
    ?.name;
}

function joinedTables(star: Star, isNamed: (name: string) => boolean): Query {
  const listed = starColumns(star).filter(
    ({ name, column, dimension }) =>
      !dimension || isNamed(name) || (isNamed(column.name) && isNamed(dimension.role)),
  );
  const isRead = (dimension: Dimension): boolean =>
    listed.some((column) => column.dimension === dimension) ||
    star.dimensions.some((child) => child.parent === dimension && isRead(child));
  const aliasOf = (dimension?: Dimension): string =>
    dimension ? `d${star.dimensions.indexOf(dimension)}` : 'f';
  const joins = star.dimensions.filter(isRead).map((dimension) => {
    const { table, key, via, parent, asOf } = dimension;
    const { where, period } = table.rules ?? {};
    const alias = aliasOf(dimension);
    const on = keysMatch(key, cols(alias, key), cols(aliasOf(parent), via));
    if (where) on.push(toSql(qualified(where, alias)));
    if (period && asOf) {
      const at = col(aliasOf(parent), asOf.name);
      const [from, to] = [col(alias, period.from.name), col(alias, period.to.name)];
      on.push(
        or(sql`${from} <= ${at}`, sql`${from} IS NULL`),
        or(infix(at, period.inclusive ? '<=' : '<', to), sql`${to} IS NULL`),
      );
    }
    return leftJoin(aliased(tableRef(table), alias), ...on);
  });
  return select({
    columns: listed.map(({ name, column, dimension }) => as(col(aliasOf(dimension), column.name), name)),
    from: [aliased(tableRef(star.fact), 'f'), ...joins],
  });
}
