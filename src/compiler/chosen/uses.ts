import type { ColumnRef, Node, RangeTableSample, RangeVar, SelectStmt } from '@pgsql/types';
import type { Classifier } from '../names/classifier.js';
import { columnsOf } from '../names/free-columns.js';
import { outputName } from '../names/output-name.js';
import type { References } from '../names/references.js';
import { isRewritten } from '../marker.js';
import { itemsOf, selectIn, strings, targetsOf, walk } from '../parse/tree.js';
import type { Column, Table } from '../schema.js';
import { bareName, groupingExpressions, shapeOf } from './group-by.js';

/** One place where a query names a table or a view, and all that the query reads through it. */
export interface Use {
  readonly relation: RangeVar;
  readonly table: Table;
  /** Whose FROM names it. */
  readonly select: SelectStmt;
  readonly sample: RangeTableSample | undefined;
  /** In a subquery that may run once for each row of another. */
  readonly isRescanned: boolean;
  readonly reads: Read[];
}

export interface Read {
  /** `t.c`; `t.*`; `t`; `t.ctid`; or columns that are read in some other way, as by USING. */
  readonly kind: 'column' | 'star' | 'row' | 'system' | 'other';
  readonly columns: readonly Column[];
  readonly reference?: ColumnRef;
  /** Above GROUP BY, and neither in an aggregate nor in a grouping expression. */
  readonly isUngrouped?: boolean;
}

/** An item of FROM. */
interface Item {
  readonly name: string | undefined;
  readonly columns: readonly string[];
  readonly complete: boolean;
  readonly use?: Use;
  /** Of a join with an alias. */
  readonly members?: readonly Item[];
}

/** The FROM of a SELECT, as a name inside it sees it. */
interface Level {
  readonly items: readonly Item[];
  /** Set where a column must be grouped: the shapes of the grouping expressions. */
  readonly groups?: ReadonlySet<string> | undefined;
}

const SYSTEM_COLUMNS = ['ctid', 'tableoid', 'xmin', 'xmax', 'cmin', 'cmax'];

/** Follows each name of a query to its table, but not into views. Unlike binding, it accepts any query. */
export function usesIn(query: SelectStmt, references: References, classifier: Classifier): Use[] {
  const uses: Use[] = [];

  function visitSelect(select: SelectStmt, outer: readonly Level[]): void {
    // The query itself is a rewrite only if it was made to be put on the chosen repair.
    if (select !== query && isRewritten(select)) return;
    const { withClause, larg, rarg, fromClause = [], targetList, havingClause, windowClause } = select;
    visit(withClause, outer);
    for (const operand of [larg, rarg]) if (operand) visitSelect(operand, outer);
    const items: Item[] = [];
    for (const node of fromClause) items.push(...visitItem(node, select, [...items], outer));

    const hasColumn = (name: string): boolean => items.some(({ columns }) => columns.includes(name));
    const grouping = groupingExpressions(select, hasColumn).map(({ value }) => value);
    visit([select.whereClause, grouping, select.limitCount, select.limitOffset], [{ items }, ...outer]);
    visitList(select.valuesLists?.flatMap(itemsOf), outer);

    const above = [{ items, groups: select.groupClause && new Set(grouping.map(shapeOf)) }, ...outer];
    const outputs = targetsOf(select).map(outputName);
    const sorted = [...(select.sortClause ?? []), ...(select.distinctClause ?? [])]
      .map((node) => ('SortBy' in node ? node.SortBy.node : node))
      .filter((node) => !outputs.includes(bareName(node) ?? ''));
    if (targetList)
      visitList(
        targetsOf(select).map(({ val }) => val),
        above,
      );
    visit([havingClause, windowClause, sorted], above);
  }

  /** `lateral` are the items before it. */
  function visitItem(
    node: Node | undefined,
    select: SelectStmt,
    lateral: readonly Item[],
    outer: readonly Level[],
    sample?: RangeTableSample,
  ): Item[] {
    if (!node) return [];
    if ('RangeTableSample' in node) {
      const { relation, args, repeatable } = node.RangeTableSample;
      visit([args, repeatable], outer);
      return visitItem(relation, select, lateral, outer, node.RangeTableSample);
    }
    if ('JoinExpr' in node) {
      const { larg, rarg, quals, usingClause, isNatural, alias } = node.JoinExpr;
      const left = visitItem(larg, select, lateral, outer);
      const right = visitItem(rarg, select, [...lateral, ...left], outer);
      const members = [...left, ...right];
      visit(quals, [{ items: members }, ...outer]);
      const readShared = (side: Item[], other: Item[]): void => {
        const isShared = (name: string): boolean =>
          isNatural
            ? other.some(({ columns, complete }) => !complete || columns.includes(name))
            : strings(usingClause).includes(name) || alias?.colnames !== undefined;
        for (const item of side) record(item, { kind: 'other' }, isShared);
      };
      readShared(left, right);
      readShared(right, left);
      if (!alias) return members;
      const columns = alias.colnames ? strings(alias.colnames) : members.flatMap((item) => item.columns);
      const complete = !alias.colnames && members.every((item) => item.complete);
      return [{ name: alias.aliasname, columns, complete, members }];
    }
    if ('RangeVar' in node) {
      const { RangeVar: relation } = node;
      const { alias, relname } = relation;
      const target = references.target(relation);
      const name = alias?.aliasname ?? relname;
      if (target.kind !== 'table') {
        const { columns, complete } = columnsOf(target.query, references);
        const own = renamed(columns, target.kind === 'cte' ? target.cte.aliascolnames : []);
        return [{ name, columns: renamed(own, alias?.colnames), complete }];
      }
      const { table } = target;
      const isRescanned = outer.some(({ items }) => items.length > 0);
      const use = { relation, table, select, sample, isRescanned, reads: [] };
      uses.push(use);
      return [{ name, columns: table.columns.map((column) => nameIn(use, column)), complete: true, use }];
    }
    if ('RangeSubselect' in node) {
      const { subquery, alias, lateral: isLateral } = node.RangeSubselect;
      visit(subquery, isLateral ? [{ items: lateral }, ...outer] : outer);
      const { columns, complete } = columnsOf(selectIn(subquery), references);
      return [{ name: alias?.aliasname, columns: renamed(columns, alias?.colnames), complete }];
    }
    visit(node, [{ items: lateral }, ...outer]);
    const { alias } = Object.values(node)[0] as Pick<RangeVar, 'alias'>;
    return [{ name: alias?.aliasname, columns: strings(alias?.colnames), complete: false }];
  }

  /** In a list, `t.*` stands for the columns. Elsewhere it is one value. */
  function visitList(list: readonly (Node | undefined)[] = [], levels: readonly Level[]): void {
    for (const node of list) {
      const isStar = node && 'ColumnRef' in node && strings(node.ColumnRef.fields).at(-1) === '*';
      if (isStar) resolve(node.ColumnRef, levels, 'star');
      else visit(node, levels);
    }
  }

  function visit(tree: unknown, levels: readonly Level[]): void {
    const [own, ...outer] = levels;
    walk(tree, (node) => {
      const isAggregate = classifier.isAggregate(node) && !('FuncCall' in node && node.FuncCall.over);
      if (own?.groups && (isAggregate || own.groups.has(shapeOf(node)))) {
        visit(node, [{ items: own.items }, ...outer]);
      } else if ('SelectStmt' in node) visitSelect(node.SelectStmt, levels);
      else if ('ColumnRef' in node) resolve(node.ColumnRef, levels, 'row');
      else if ('RowExpr' in node) visitList(node.RowExpr.args, levels);
      else return true;
      return false;
    });
  }

  visitSelect(query, []);
  return uses;
}

/** `whole` is what a reference to all the columns means in its place. */
function resolve(reference: ColumnRef, levels: readonly Level[], whole: 'star' | 'row'): void {
  const [name = '', table, schema] = strings(reference.fields).toReversed();
  const isStar = 'A_Star' in (reference.fields?.at(-1) ?? {});
  const hasColumn = ({ columns }: Item): boolean => columns.includes(name);
  const hasSystemColumn = ({ use }: Item): boolean =>
    !!use && use.table.kind !== 'v' && SYSTEM_COLUMNS.includes(name);
  const nearest = (test: (item: Item) => boolean): { item: Item; isUngrouped: boolean }[] => {
    const level = levels.find(({ items }) => items.some(test));
    return level?.items.filter(test).map((item) => ({ item, isUngrouped: !!level.groups })) ?? [];
  };

  const inSchema = ({ use }: Item): boolean =>
    !!use && !use.relation.alias && (use.table.schema === schema || use.table.temporary);
  const found =
    table !== undefined
      ? nearest((item) => item.name === table && (schema === undefined || inSchema(item)))
      : nearest((item) => isStar || hasColumn(item) || hasSystemColumn(item));
  for (const { item, isUngrouped } of found) {
    if (isStar) record(item, { kind: whole, reference, isUngrouped });
    else if (hasColumn(item)) record(item, { kind: 'column', reference, isUngrouped }, (own) => own === name);
    // Else `t.f` is the function f(t).
    else record(item, { kind: hasSystemColumn(item) ? 'system' : 'other', reference });
  }
  if (found.length > 0 || table !== undefined) return;
  // A column would come first, and a function in FROM may have one of that name.
  const kind = levels.every(({ items }) => items.every((item) => item.complete)) ? 'row' : 'other';
  for (const { item, isUngrouped } of nearest((item) => item.name === name)) {
    record(item, { kind, reference, isUngrouped });
  }
}

function record(
  item: Item,
  read: Omit<Read, 'columns'>,
  isRead: (name: string) => boolean = () => true,
): void {
  const { use, members = [] } = item;
  const columns = use?.table.columns.filter((column) => isRead(nameIn(use, column))) ?? [];
  use?.reads.push({ ...read, columns });
  for (const member of members) record(member, { kind: 'other' }, isRead);
}

const renamed = (columns: readonly string[], names: readonly Node[] = []): string[] => [
  ...strings(names),
  ...columns.slice(names.length),
];

/** What the query calls a column: `t (a, b)` renames the first two. */
export function nameIn({ relation, table }: Use, column: Column): string {
  return strings(relation.alias?.colnames)[table.columns.indexOf(column)] ?? column.name;
}

/** The columns that a stand-in for the table must have. Those that are renamed keep their places. */
export function columnsRead({ relation, table, reads }: Use): Column[] {
  const read = new Set(reads.flatMap(({ columns }) => columns));
  const renamed = relation.alias?.colnames?.length ?? 0;
  return table.columns.filter((column, index) => index < renamed || read.has(column));
}
