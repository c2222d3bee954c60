import type { JoinExpr, Node, RangeFunction, RangeVar, SelectStmt } from '@pgsql/types';
import { aliasIn, isExpanded, isWildcard, itemsOf, selectIn, strings, targetsOf } from '../parse/tree.js';
import type { Column, Table } from '../../schema/schema.js';
import { starColumns } from '../star-columns.js';
import { outputName } from './output-name.js';
import type { References } from './references.js';
import {
  EMPTY_SCOPE,
  meaningOf,
  merged,
  renamed,
  scopeOf,
  scopeOfJoin,
  sharedNames,
  SYSTEM_COLUMNS,
  type NamedColumn,
  type Scope,
  type ScopeTable,
} from './scope.js';

/** The scopes of a query that is not bound. They have the names of columns, and no values. */
export type Outline = Scope<OutlineColumn>;

export interface OutlineColumn extends NamedColumn {
  /** The column of a table or a view in FROM that it is. USING merges several, and a subquery's has none. */
  readonly origins?: readonly { readonly relation: RangeVar; readonly column: Column }[];
  readonly isSystem?: boolean;
}

/** See `isComplete`. */
const UNKNOWN: NamedColumn = { name: '' };

const named = (names: readonly string[]): NamedColumn[] => names.map((name) => ({ name }));

const outputs = new WeakMap<SelectStmt, readonly NamedColumn[]>();

/** A query's output columns. */
export function outputsOf(select: SelectStmt | undefined, references: References): readonly NamedColumn[] {
  if (!select) return [UNKNOWN];
  // A recursive CTE may meet itself meanwhile.
  if (!outputs.has(select)) outputs.set(select, [UNKNOWN]).set(select, listOutputs(select, references));
  return outputs.get(select) ?? [];
}

function listOutputs(select: SelectStmt, references: References): readonly NamedColumn[] {
  if (select.larg) return outputsOf(select.larg, references);
  if (select.valuesLists)
    return named(itemsOf(select.valuesLists[0]).map((_, index) => `column${index + 1}`));
  return targetsOf(select).flatMap((target) => {
    const { val } = target;
    if (!isWildcard(val)) return isExpanded(val) ? UNKNOWN : { name: outputName(target) };
    const { kind, columns } = meaningOf(val.ColumnRef, outlineOfFrom(select, references));
    return kind === 'row' ? named(columns.map(({ name }) => name)) : UNKNOWN;
  });
}

export function outlineOfFrom({ fromClause = [] }: SelectStmt, references: References): Outline {
  return fromClause.map((item) => outlineOfItem(item, references)).reduce(merged, EMPTY_SCOPE);
}

export function outlineOfItem(item: Node | undefined, references: References): Outline {
  if (!item) return EMPTY_SCOPE;
  if ('RangeTableSample' in item) return outlineOfItem(item.RangeTableSample.relation, references);
  if ('JoinExpr' in item) {
    const { larg, rarg } = item.JoinExpr;
    return outlineOfJoin(item.JoinExpr, outlineOfItem(larg, references), outlineOfItem(rarg, references));
  }
  return scopeOf({ ...tableOf(item, references), item }, aliasIn(item));
}

export function outlineOfJoin(join: JoinExpr, left: Outline, right: Outline): Outline {
  const { tables, columns } = merged(left, right);
  const shared = sharedNames(join, left, right).map((name) => ({
    name,
    origins: columns.flatMap((column) => (column.name === name ? (column.origins ?? []) : [])),
  }));
  // Above a join, a system column needs its table's name.
  return scopeOfJoin(join, { tables, columns: columns.filter(({ isSystem }) => !isSystem) }, shared);
}

/** An item of FROM that is no join, without its alias. */
function tableOf(item: Node, references: References): ScopeTable<OutlineColumn> {
  if ('RangeFunction' in item) return tableOfFunction(item.RangeFunction);
  if ('RangeSubselect' in item)
    return { name: '', columns: outputsOf(selectIn(item.RangeSubselect.subquery), references) };
  if (!('RangeVar' in item)) return { name: '', columns: [UNKNOWN] };
  const name = item.RangeVar.relname ?? '';
  const target = references.target(item.RangeVar);
  switch (target.kind) {
    case 'table':
      return { name, schema: target.table.schema, columns: columnsOfTable(item.RangeVar, target.table) };
    case 'cte':
      return { name, columns: renamed(outputsOf(target.query, references), target.cte.aliascolnames) };
    case 'star':
      return { name, columns: starColumns(target.star) };
    case 'unknown':
      return { name, columns: [UNKNOWN] };
  }
}

/** A system column belongs to the whole row. A view has none. */
function columnsOfTable(relation: RangeVar, { kind, columns }: Table): OutlineColumn[] {
  const origins = columns.map((column) => ({ relation, column }));
  return [
    ...origins.map((origin) => ({ name: origin.column.name, origins: [origin] })),
    ...(kind === 'v' ? [] : SYSTEM_COLUMNS).map((name) => ({ name, origins, hidden: true, isSystem: true })),
  ];
}

/** A list of names is taken to be whole, as it nearly always is. */
function tableOfFunction({
  alias,
  functions = [],
  ordinality,
  coldeflist = [],
}: RangeFunction): ScopeTable<NamedColumn> {
  const defined = coldeflist.flatMap((node) => ('ColumnDef' in node ? (node.ColumnDef.colname ?? []) : []));
  const listed = named([...strings(alias?.colnames), ...defined]);
  const name = alias?.aliasname ?? outputName({ val: itemsOf(functions[0])[0] });
  // The one column of a scalar function has the item's name.
  const own = listed.length > 0 ? listed : [UNKNOWN, { name, hidden: true, isGuess: true }];
  return { name, columns: [...own, ...named(ordinality ? ['ordinality'] : [])] };
}
