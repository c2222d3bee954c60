import type { CommonTableExpr, Node, RangeVar, SelectStmt } from '@pgsql/types';
import { Classifier, findOwn } from '../names/classifier.js';
import { outlineOfFrom, outputsOf } from '../names/outline.js';
import type { References } from '../names/references.js';
import { isRewritten } from '../marker.js';
import { print } from '../parse/print.js';
import { findNode, selectIn, strings, targetsOf, walk } from '../parse/tree.js';
import type { Table } from '../schema.js';
import { ident } from '../sql/quote.js';
import { groupingExpressions, isStar } from './group-by.js';
import { after, Text, type Edit } from './splice.js';

const PREFIX = 'starchase_row_';

/** Whether an output is one that `withIdentity` added. */
export const isIdentity = (name: string): boolean => name.startsWith(PREFIX);

/**
 * A query with more outputs, which tell its rows apart where its own may not. So each of its rows on the chosen
 * repair can find itself among the possible rows.
 *
 *   SELECT sum(x) FROM t GROUP BY city  →  SELECT sum(x), city AS starchase_row_1 FROM t GROUP BY city
 */
export function withIdentity(sql: string, query: SelectStmt, references: References): string {
  const text = new Text(sql);
  const edits: Edit[] = [];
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
    edits.push(after(text.span(endOfTargets(select, text)), `, ${value} AS ${name}`));
    return name;
  }

  /** `mayGrow`: whether a `*` may come to stand for more columns. */
  function identityOf(select: SelectStmt, mayGrow: boolean): string[] {
    if (select.groupClause) return groupIdentity(select, references);
    if (isOneRow(select, references)) return [];
    const items = (select.fromClause ?? []).flatMap(leavesOf);
    const targets = targetsOf(select).map(({ val }) => val);
    // Added columns must come last, or they would move those that are known by their number.
    const starsTrail = mayGrow && items.length === 1 && !targets.slice(0, -1).some(isStar);
    return items.flatMap((item) => {
      const { name, inner, columns } = describe(item);
      const isFree = inner && (starsTrail || !targets.some(isStar)) && !readsWholeRow(select, name);
      const added = isFree ? extend(inner) : [];
      const unique = columns.filter(
        (column) => column && columns.indexOf(column) === columns.lastIndexOf(column),
      );
      const names = added.length > 0 || (inner && isOneRow(inner, references)) ? added : unique;
      return names.map((column) => (name === undefined ? '' : `${ident(name)}.`) + ident(column));
    });
  }

  /** `inner` is a query that nothing else reads, and `columns` serve if that cannot be extended. */
  function describe(item: Node): {
    name?: string | undefined;
    inner?: SelectStmt | undefined;
    columns: string[];
  } {
    const outputs = (select: SelectStmt | undefined, ...lists: (Node[] | undefined)[]): string[] =>
      outputsOf(select, references).map(({ name }, index) => nameAt(index, name, lists));
    if ('RangeSubselect' in item) {
      const { alias, subquery } = item.RangeSubselect;
      const inner = selectIn(subquery);
      return { name: alias?.aliasname, inner, columns: outputs(inner, alias?.colnames) };
    }
    if (!('RangeVar' in item)) {
      const [{ alias }] = Object.values(item) as [Pick<RangeVar, 'alias'>];
      return { name: alias?.aliasname, columns: strings(alias?.colnames) };
    }
    const { alias, relname } = item.RangeVar;
    const name = alias?.aliasname ?? relname;
    const target = references.target(item.RangeVar);
    if (target.kind === 'cte') {
      const inner = timesNamed(target.cte) === 1 ? target.query : undefined;
      return { name, inner, columns: outputs(target.query, alias?.colnames, target.cte.aliascolnames) };
    }
    if (target.kind !== 'table') return { columns: [] };
    const wanted = rowIdentity(target.table);
    const columns = target.table.columns.flatMap((column, index) =>
      wanted.includes(column.name) && !column.isDenied ? nameAt(index, column.name, [alias?.colnames]) : [],
    );
    return { name, columns };
  }

  function timesNamed(cte: CommonTableExpr): number {
    let times = 0;
    walk(query, (node) => {
      const target = 'RangeVar' in node ? references.target(node.RangeVar) : undefined;
      if (target?.kind === 'cte' && target.cte === cte) times++;
    });
    return times;
  }

  extend(query);
  return text.edited(edits);
}

const nameAt = (index: number, own: string, lists: readonly (Node[] | undefined)[]): string =>
  lists.map((list) => strings(list)[index]).find(Boolean) ?? own;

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

const NEXT_CLAUSE = /^(into|from|where|group|having|window|union|intersect|except|order|limit|offset|fetch)$/;

/** The last token of the list of outputs. */
function endOfTargets(select: SelectStmt, text: Text): number {
  const endsList = (word: string, index: number): boolean =>
    NEXT_CLAUSE.test(word) && !/^(as|\.|within|distinct)$/.test(text.word(index - 1));
  return text.next(text.indexAt(targetsOf(select).at(-1)?.location), endsList) - 1;
}

function groupIdentity(select: SelectStmt, references: References): string[] {
  const { columns } = outlineOfFrom(select.fromClause ?? [], references);
  const hasColumn = (name: string): boolean => columns.some((column) => column.name === name);
  const values = groupingExpressions(select, hasColumn).flatMap(({ value, isOptional }) =>
    // A NULL of the data and the NULL of a subtotal look alike.
    isOptional ? [print(value), `GROUPING(${print(value)})`] : print(value),
  );
  return [...new Set(values)];
}

function isOneRow(select: SelectStmt, references: References): boolean {
  const classifier = new Classifier(references);
  const isPlainAggregate = (node: Node): boolean =>
    classifier.isAggregate(node) && !('FuncCall' in node && node.FuncCall.over);
  return !select.groupClause && !!(select.havingClause ?? findOwn(select, isPlainAggregate));
}

/** A join with an alias hides its tables. */
export function leavesOf(item: Node | undefined): Node[] {
  if (!item) return [];
  return 'JoinExpr' in item && !item.JoinExpr.alias
    ? [item.JoinExpr.larg, item.JoinExpr.rarg].flatMap(leavesOf)
    : [item];
}

function readsWholeRow(select: SelectStmt, name: string | undefined): boolean {
  const expanded = targetsOf(select).flatMap(({ val }) =>
    val && 'ColumnRef' in val && isStar(val) ? val : [],
  );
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
