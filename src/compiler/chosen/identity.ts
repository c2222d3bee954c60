import type { Node, SelectStmt } from '@pgsql/types';
import type { Table } from '../../schema/schema.js';
import { ident } from '../../sql-text/quote.js';
import { after, Text, type Edit } from '../../sql-text/splice.js';
import { outlineOfItem } from '../names/outline.js';
import type { References } from '../names/references.js';
import { listedColumns } from '../names/scope.js';
import { isRewritten } from '../parse/envelope.js';
import { print } from '../parse/print.js';
import { aliasIn, findNode, isExpanded, isWildcard, selectIn, strings, targetsOf } from '../parse/tree.js';
import { groupingExpressions } from './group-by.js';
import type { Choice } from './plan.js';

const PREFIX = 'starchase_row_';

/** What may follow the list of outputs. */
const NEXT_CLAUSE = /^(into|from|where|group|having|window|union|intersect|except|order|limit|offset|fetch)$/;

/** Whether an output is one that `withIdentity` added. */
export const isIdentity = (name: string): boolean => name.startsWith(PREFIX);

/**
 * A query with more outputs, which tell its rows apart where its own may not. So each of its rows on the chosen
 * repair can find itself among the possible rows.
 *
 *   SELECT sum(x) FROM t GROUP BY city  →  SELECT sum(x), city AS starchase_row_1 FROM t GROUP BY city
 */
export function withIdentity({ sql, query, references, classifier }: Choice): string {
  const text = new Text(sql);
  const edits: Edit[] = [];
  const isOneRow = (select: SelectStmt): boolean => !select.groupClause && classifier.isGrouped(select);
  let count = 0;
  const freshName = (): string => PREFIX + ++count;

  /** Adds the outputs, and returns their names. */
  function extend(select: SelectStmt): string[] {
    const branches = branchesOf(select);
    if (!branches.every((branch) => canExtend(branch))) return [];
    if (branches.length === 1)
      return identityOf(select, true).map((value) => add(select, value, freshName()));
    // As one text, since each branch has columns of other types.
    const name = freshName();
    branches.forEach((branch, index) => {
      add(branch, `CAST(ROW(${[index, ...identityOf(branch, false)].join(', ')}) AS text)`, name);
    });
    return [name];
  }

  function add(select: SelectStmt, value: string, name: string): string {
    const end = text.nextClause(text.indexAt(targetsOf(select).at(-1)?.location), NEXT_CLAUSE);
    edits.push(after(text.span(end - 1), `, ${value} AS ${name}`));
    return name;
  }

  /** The values that tell a SELECT's rows apart. `mayGrow`: whether a `*` may come to stand for more columns. */
  function identityOf(select: SelectStmt, mayGrow: boolean): string[] {
    if (select.groupClause) return groupIdentity(select, references);
    if (isOneRow(select)) return [];
    const items = (select.fromClause ?? []).flatMap(leavesOf);
    const targets = targetsOf(select).map(({ val }) => val);
    // Added columns must come last, or they would move those that are known by their number.
    const areAddedLast = mayGrow && items.length === 1 && !targets.slice(0, -1).some(isExpanded);
    return items.flatMap((item) => {
      const [{ name, columns }, inner] = [identifyingColumns(item, references), ownQuery(item)];
      const mayExtend = inner && (areAddedLast || !targets.some(isExpanded)) && !readsWholeRow(select, name);
      const added = mayExtend ? extend(inner) : [];
      const unique = columns.filter(
        (column) => column && columns.indexOf(column) === columns.lastIndexOf(column),
      );
      const names = added.length > 0 || (inner && isOneRow(inner)) ? added : unique;
      return names.map((column) => (name ? `${ident(name)}.` : '') + ident(column));
    });
  }

  /** The query behind an item of FROM, if nothing else reads it. */
  function ownQuery(item: Node): SelectStmt | undefined {
    if ('RangeSubselect' in item) return selectIn(item.RangeSubselect.subquery);
    const target = 'RangeVar' in item ? references.target(item.RangeVar) : undefined;
    return target?.kind === 'cte' && references.namesOf(target.cte).length === 1 ? target.query : undefined;
  }

  extend(query);
  return text.edited(edits);
}

/** The name of an item of FROM, and those of its columns that tell its rows apart as it is. */
function identifyingColumns(item: Node, references: References): { name?: string; columns: string[] } {
  const alias = aliasIn(item);
  if (!('RangeVar' in item || 'RangeSubselect' in item))
    return { name: alias?.aliasname, columns: strings(alias?.colnames) };
  const target = 'RangeVar' in item ? references.target(item.RangeVar) : undefined;
  const { tables, columns } = outlineOfItem(item, references);
  const key = target?.kind === 'table' ? rowIdentity(target.table) : [];
  const identifying = listedColumns({ columns }).filter(({ origins = [] }) =>
    origins.every(({ column }) => key.includes(column.name) && !column.isDenied),
  );
  return {
    name: tables[0]?.name,
    columns: target?.kind === 'star' ? [] : identifying.map(({ name }) => name),
  };
}

/** The operands of UNION ALL, or else the query itself. */
function branchesOf(select: SelectStmt): SelectStmt[] {
  const { op, all, larg, rarg } = select;
  return op === 'SETOP_UNION' && all && larg && rarg ? [...branchesOf(larg), ...branchesOf(rarg)] : [select];
}

/** More outputs would change DISTINCT and the other set operations. VALUES and TABLE have no list to add to. */
function canExtend(select: SelectStmt): boolean {
  const isDistinct = select.distinctClause?.some((node) => Object.keys(node).length === 0);
  return !isDistinct && (targetsOf(select).at(-1)?.location ?? -1) >= 0 && !isRewritten(select);
}

function groupIdentity(select: SelectStmt, references: References): string[] {
  const values = groupingExpressions(select, references).flatMap(({ value, isOptional }) =>
    // A NULL of the data and the NULL of a subtotal look alike.
    isOptional ? [print(value), `GROUPING(${print(value)})`] : print(value),
  );
  return [...new Set(values)];
}

/** A join with an alias hides its tables. */
export function leavesOf(item: Node | undefined): Node[] {
  if (!item) return [];
  return 'JoinExpr' in item && !item.JoinExpr.alias
    ? [item.JoinExpr.larg, item.JoinExpr.rarg].flatMap(leavesOf)
    : [item];
}

function readsWholeRow(select: SelectStmt, name: string | undefined): boolean {
  const expanded = targetsOf(select).flatMap(({ val }) => (isWildcard(val) ? val : []));
  const isWhole = (node: Node): boolean =>
    'ColumnRef' in node && [name, `${name}.*`].includes(strings(node.ColumnRef.fields).join('.'));
  return findNode(select, (node) => isWhole(node) && !expanded.some((star) => star === node)) !== undefined;
}

function rowIdentity({ declaredKey, rules, primaryKey, columns }: Table): readonly string[] {
  const key = declaredKey && [...declaredKey, ...(rules?.period ? [rules.period.from] : [])];
  return (
    key?.map(({ name }) => name) ??
    primaryKey ??
    columns.filter(({ type }) => type.sortable).map(({ name }) => name)
  );
}
