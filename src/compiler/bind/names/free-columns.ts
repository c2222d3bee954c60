import type { Alias, ColumnRef, Node, SelectStmt } from '@pgsql/types';
import { findNode, itemsOf, selectIn, strings, targetsOf, walk } from '../../parse/tree.js';
import { outputName } from './output-name.js';
import { ownClauses, type References } from './references.js';

/** Finds the columns that a subquery takes from outside, without binding the subquery. */

export interface FreeColumn {
  readonly reference: ColumnRef;
  /** It may yet be a column of a function in the subquery's FROM, whose columns are unknown here. */
  readonly doubtful: boolean;
}

interface Item {
  readonly name: string | undefined;
  readonly columns: readonly string[];
  readonly complete: boolean;
}

export function freeColumns(select: SelectStmt, references: References): FreeColumn[] {
  const free: FreeColumn[] = [];
  const search = (tree: unknown, visible: readonly Item[]): void =>
    walk(tree, (node) => {
      if ('SelectStmt' in node) searchSelect(node.SelectStmt, visible);
      if ('ColumnRef' in node && !resolves(node.ColumnRef, visible)) {
        const doubtful = node.ColumnRef.fields?.length === 1 && visible.some((item) => !item.complete);
        free.push({ reference: node.ColumnRef, doubtful });
      }
      return !('SelectStmt' in node);
    });

  function searchSelect(query: SelectStmt, outer: readonly Item[]): void {
    search(query.withClause, outer);
    for (const operand of [query.larg, query.rarg]) if (operand) searchSelect(operand, outer);
    const visible = [...outer];
    const searchItem = (node: Node | undefined): void => {
      if (node && 'JoinExpr' in node) {
        const { larg, rarg, quals } = node.JoinExpr;
        [larg, rarg].forEach(searchItem);
        search(quals, visible);
      } else search(node, node && 'RangeSubselect' in node && !node.RangeSubselect.lateral ? outer : visible);
      visible.push(...itemsFor(node, references));
    };
    query.fromClause?.forEach(searchItem);

    const outputs: Item = { name: undefined, ...columnsOf(query, references) };
    const { sortClause = [], groupClause = [], distinctClause = [] } = query;
    const sorted = sortClause.map((node) => ('SortBy' in node ? node.SortBy.node : node));
    for (const node of [...sorted, ...groupClause, ...distinctClause]) {
      search(node, node && 'ColumnRef' in node ? [...visible, outputs] : visible);
    }
    const searched = { fromClause: [], sortClause: [], groupClause: [], distinctClause: [] };
    search({ ...ownClauses(query), ...searched }, visible);
  }

  searchSelect(select, []);
  return free;
}

export function aggregatesOuterColumns(
  select: SelectStmt,
  references: References,
  isAggregate: (node: Node) => boolean,
): boolean {
  const free = freeColumns(select, references).filter((column) => !column.doubtful);
  const isFree = (node: Node): boolean =>
    'ColumnRef' in node && free.some((column) => column.reference === node.ColumnRef);
  const readsOnlyFree = (call: Node): boolean =>
    !!findNode(call, isFree) && !findNode(call, (node) => 'ColumnRef' in node && !isFree(node));
  return findNode(select, (node) => isAggregate(node) && readsOnlyFree(node)) !== undefined;
}

/** Whether `table.name` names an item of this SELECT's FROM that has no such column. */
export function lacksColumn(select: SelectStmt, { fields }: ColumnRef, references: References): boolean {
  const [name = '', table] = strings(fields).toReversed();
  const items = (select.fromClause ?? []).flatMap((node) => itemsFor(node, references));
  return items.some((item) => item.name === table && item.complete && !item.columns.includes(name));
}

function resolves({ fields }: ColumnRef, visible: readonly Item[]): boolean {
  const parts = strings(fields);
  const [name = ''] = parts;
  if (parts.length > 1) return visible.some((item) => item.name === parts.at(-2));
  return name === '*' || visible.some((item) => item.name === name || item.columns.includes(name));
}

function itemsFor(node: Node | undefined, references: References, seen: readonly SelectStmt[] = []): Item[] {
  const aliased = (item: Omit<Item, 'name'>, alias: Alias | undefined, name?: string): Item[] => [
    { ...renamed(item, alias?.colnames), name: alias?.aliasname ?? name },
  ];
  if (!node) return [];
  if ('JoinExpr' in node) {
    const { larg, rarg, alias, join_using_alias } = node.JoinExpr;
    const sides = [larg, rarg].flatMap((side) => itemsFor(side, references, seen));
    const joined = {
      columns: sides.flatMap((side) => side.columns),
      complete: sides.every((side) => side.complete),
    };
    return [...sides, ...aliased(joined, alias ?? join_using_alias)];
  }
  if ('RangeSubselect' in node) {
    return aliased(
      columnsOf(selectIn(node.RangeSubselect.subquery), references, seen),
      node.RangeSubselect.alias,
    );
  }
  if ('RangeTableSample' in node) return itemsFor(node.RangeTableSample.relation, references, seen);
  if ('RangeVar' in node) {
    const target = references.target(node.RangeVar);
    const columns =
      target.kind === 'table'
        ? { columns: target.table.columns.map((column) => column.name), complete: true }
        : renamed(
            columnsOf(target.query, references, seen),
            target.kind === 'cte' ? target.cte.aliascolnames : [],
          );
    return aliased(columns, node.RangeVar.alias, node.RangeVar.relname);
  }
  if (!('RangeFunction' in node)) return [{ name: undefined, columns: [], complete: false }];
  const { alias, functions = [], ordinality } = node.RangeFunction;
  const name = outputName({ val: itemsOf(functions[0])[0] });
  const columns = [...strings(alias?.colnames), ...(ordinality ? ['ordinality'] : [])];
  return [{ name: alias?.aliasname ?? name, columns, complete: alias?.colnames !== undefined }];
}

function renamed(item: Omit<Item, 'name'>, names: readonly Node[] = []): Omit<Item, 'name'> {
  return { ...item, columns: [...strings(names), ...item.columns.slice(names.length)] };
}

/** The names of a query's output columns. */
export function columnsOf(
  select: SelectStmt | undefined,
  references: References,
  seen: readonly SelectStmt[] = [],
): Omit<Item, 'name'> {
  if (!select || seen.includes(select)) return { columns: [], complete: false };
  if (select.larg) return columnsOf(select.larg, references, [...seen, select]);
  if (select.valuesLists) {
    return {
      columns: itemsOf(select.valuesLists[0]).map((_, index) => `column${index + 1}`),
      complete: true,
    };
  }
  const parts = targetsOf(select).flatMap((target): Omit<Item, 'name'>[] => {
    const fields = target.val && 'ColumnRef' in target.val ? strings(target.val.ColumnRef.fields) : [];
    if (fields.at(-1) !== '*') return [{ columns: [outputName(target)], complete: true }];
    const items = (select.fromClause ?? []).flatMap((node) => itemsFor(node, references, [...seen, select]));
    return items.filter((item) => fields.length === 1 || item.name === fields.at(-2));
  });
  return { columns: parts.flatMap((part) => part.columns), complete: parts.every((part) => part.complete) };
}
