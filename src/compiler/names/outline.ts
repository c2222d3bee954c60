import type { ColumnRef, Node, RangeFunction, RangeVar, SelectStmt } from '@pgsql/types';
import { itemsOf, selectIn, strings, targetsOf, walk } from '../parse/tree.js';
import { starColumns } from '../star-columns.js';
import { outputName } from './output-name.js';
import { ownClauses, type References } from './references.js';
import {
  EMPTY_SCOPE,
  isWildcard,
  merged,
  renamed,
  scopeOf,
  scopeOfJoin,
  sharedNames,
  tablesNamedBy,
  type Named,
  type Scope,
} from './scope.js';

/** The scopes of a query that is not bound. They have the names of columns, and no values. */
export type Outline = Scope<Named>;

/** Stands for the columns of a function in FROM, which only Postgres knows. No column has an empty name. */
const UNKNOWN: Named = { name: '' };

export const isComplete = (columns: readonly Named[]): boolean => columns.every(({ name }) => name !== '');

const named = (names: readonly string[]): Named[] => names.map((name) => ({ name }));

const outputs = new WeakMap<SelectStmt, readonly Named[]>();

/** A query's output columns. */
export function outputsOf(select: SelectStmt | undefined, references: References): readonly Named[] {
  if (!select) return [UNKNOWN];
  // A recursive CTE may meet itself meanwhile.
  if (!outputs.has(select)) outputs.set(select, [UNKNOWN]).set(select, listOutputs(select, references));
  return outputs.get(select) ?? [];
}

function listOutputs(select: SelectStmt, references: References): readonly Named[] {
  if (select.larg) return outputsOf(select.larg, references);
  if (select.valuesLists)
    return named(itemsOf(select.valuesLists[0]).map((_, index) => `column${index + 1}`));
  return targetsOf(select).flatMap((target) => {
    const { val } = target;
    if (val && 'A_Indirection' in val && val.A_Indirection.indirection?.some((part) => 'A_Star' in part))
      return UNKNOWN;
    if (!isWildcard(val)) return { name: outputName(target) };
    const from = outlineOfFrom(select.fromClause ?? [], references);
    const [source] = val.ColumnRef.fields?.length === 1 ? [from] : tablesNamedBy(val.ColumnRef, from);
    return source?.columns.filter((column) => !column.hidden) ?? UNKNOWN;
  });
}

export function outlineOfFrom(items: readonly Node[], references: References): Outline {
  return items.map((item) => outlineOfItem(item, references)).reduce(merged, EMPTY_SCOPE);
}

function outlineOfItem(item: Node | undefined, references: References): Outline {
  if (!item) return EMPTY_SCOPE;
  if ('RangeVar' in item) return outlineOfName(item.RangeVar, references);
  if ('RangeTableSample' in item) return outlineOfItem(item.RangeTableSample.relation, references);
  if ('RangeFunction' in item) return outlineOfFunction(item.RangeFunction);
  if ('RangeSubselect' in item) {
    const { subquery, alias } = item.RangeSubselect;
    return withAlias('', outputsOf(selectIn(subquery), references), alias);
  }
  if ('JoinExpr' in item) {
    const join = item.JoinExpr;
    const [left, right] = [outlineOfItem(join.larg, references), outlineOfItem(join.rarg, references)];
    const sides = merged(left, right);
    const scope = scopeOfJoin({ ...join, alias: undefined }, sides, named(sharedNames(join, left, right)));
    return join.alias ? withAlias('', scope.columns, join.alias) : scope;
  }
  const [{ alias }] = Object.values(item) as [Pick<RangeFunction, 'alias'>];
  return withAlias('', [UNKNOWN], alias);
}

function withAlias(
  name: string,
  columns: readonly Named[],
  alias: RangeVar['alias'],
  schema?: string,
): Outline {
  return scopeOf(
    { name, schema, columns: withNames(columns, alias?.colnames) },
    alias && { ...alias, colnames: [] },
  );
}

/** Of unknown columns, any number may be left after those that are given names. */
function withNames(columns: readonly Named[], names: readonly Node[] = []): readonly Named[] {
  if (isComplete(columns) || names.length === 0) return renamed(columns, names);
  return [...named(strings(names)), UNKNOWN];
}

function outlineOfName(relation: RangeVar, references: References): Outline {
  const { relname = '', alias } = relation;
  const target = references.target(relation);
  switch (target.kind) {
    case 'table':
      return withAlias(relname, target.table.columns, alias, target.table.schema);
    case 'cte':
      return withAlias(
        relname,
        withNames(outputsOf(target.query, references), target.cte.aliascolnames),
        alias,
      );
    case 'star':
      return withAlias(relname, starColumns(target.star), alias);
    case 'unknown':
      return withAlias(relname, [UNKNOWN], alias);
  }
}

/** A list of names is taken to be whole, as it nearly always is. */
function outlineOfFunction({ alias, functions = [], ordinality, coldeflist = [] }: RangeFunction): Outline {
  const defined = coldeflist.flatMap((node) => ('ColumnDef' in node ? (node.ColumnDef.colname ?? []) : []));
  const listed = named([...strings(alias?.colnames), ...defined]);
  const name = alias?.aliasname ?? outputName({ val: itemsOf(functions[0])[0] });
  // The one column of a scalar function has the item's name.
  const own = listed.length > 0 ? listed : [UNKNOWN, { name, hidden: true }];
  return scopeOf({ name, columns: [...own, ...named(ordinality ? ['ordinality'] : [])] }, undefined);
}

/** Visits each column reference in a query, at any depth, with what it can see of that query. */
export function walkColumns(
  select: SelectStmt,
  references: References,
  visit: (reference: ColumnRef, visible: Outline) => void,
  outer?: Outline,
): void {
  const search = (tree: unknown, visible: Outline | undefined): void =>
    walk(tree, (node) => {
      if ('ColumnRef' in node) visit(node.ColumnRef, visible ?? EMPTY_SCOPE);
      if ('SelectStmt' in node) walkColumns(node.SelectStmt, references, visit, visible);
      return !('SelectStmt' in node);
    });
  const searchItem = (item: Node | undefined, before: Outline): void => {
    if (item && 'JoinExpr' in item) {
      const { larg, rarg, quals } = item.JoinExpr;
      const left = outlineOfItem(larg, references);
      searchItem(larg, before);
      searchItem(rarg, merged(before, left));
      search(quals, { ...merged(left, outlineOfItem(rarg, references)), outer });
    } else {
      search(
        item,
        item && 'RangeSubselect' in item && !item.RangeSubselect.lateral ? outer : { ...before, outer },
      );
    }
  };

  const {
    withClause,
    larg,
    rarg,
    fromClause = [],
    sortClause = [],
    groupClause = [],
    distinctClause = [],
  } = select;
  search(withClause, outer);
  for (const operand of [larg, rarg]) if (operand) walkColumns(operand, references, visit, outer);
  let from: Outline = EMPTY_SCOPE;
  for (const item of fromClause) {
    searchItem(item, from);
    from = merged(from, outlineOfItem(item, references));
  }
  const visible = { ...from, outer };
  // In these clauses a bare name may also be that of an output.
  const withOutputs = { tables: [], columns: outputsOf(select, references), outer: visible };
  const sorted = sortClause.map((node) => ('SortBy' in node ? node.SortBy.node : node));
  for (const node of [...sorted, ...groupClause, ...distinctClause]) {
    search(node, node && 'ColumnRef' in node ? withOutputs : visible);
  }
  search(
    { ...ownClauses(select), fromClause: [], sortClause: [], groupClause: [], distinctClause: [] },
    visible,
  );
}
