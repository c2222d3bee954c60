import type { Node } from '@pgsql/types';
import { occurrencesOf, type Facts, type Occurrence } from '../ir/block.js';
import { asCell, cellsIn, columnsOfCells, tablesIn } from '../ir/cells.js';
import { canFail } from '../ir/fallible.js';
import { isTrue } from '../parse/build.js';
import { walk } from '../parse/tree.js';
import { needsChase, type Column, type Table } from '../../schema/schema.js';
import { hasSpellings, spelledByJoin, spelledIn } from './spelling.js';

/**
 * How the keys of one table that have several rows become options: the few choices of candidates that the
 * query can tell apart. Columns that no expression reads together are chosen apart, so that candidates do
 * not multiply.
 */
export interface TableChoices {
  readonly table: Table;
  readonly key: readonly Column[];
  /** A table that is joined twice has one set of options, since a repair picks once for both roles. */
  readonly roles: readonly [Occurrence, ...Occurrence[]];
  /** The conjuncts that are decided for each key, before the join. */
  readonly filter: readonly Node[];
  /** Those of them that read only the key, and so cannot hide a candidate. */
  readonly keyFilter: readonly Node[];
  /** The columns whose equal values the query can tell apart. One of the key is then chosen like any other. */
  readonly spelled: readonly Column[];
  /** Tried before any part: the safe conjuncts of those parts that come after a conjunct that can fail. */
  readonly guards: readonly Part[];
  /** In the order in which their filters are applied. */
  readonly parts: readonly Part[];
  /** The columns of the parts that are read after the join. */
  readonly carried: readonly Column[];
}

/** Columns whose candidates must be combined, because some expression reads them together. */
export interface Part {
  readonly columns: readonly Column[];
  readonly filter: readonly Node[];
  /** Two choices that pass the filter are one option if they agree on these columns and these expressions. */
  readonly distinctColumns: readonly Column[];
  readonly distinctValues: readonly Node[];
  /**
   * Whether its choices decide where a fact goes, and so must meet every choice of the other such parts.
   * If only aggregates read a part, it is enough that each of its choices comes up once.
   */
  readonly crossed: boolean;
  /** The foreign keys among its columns that lead to other conflicts. */
  readonly links: readonly Column[];
  /** It is one number that only aggregates read, as it is. Its least and greatest candidate then say all. */
  readonly needsOnlyEnds: boolean;
  /** Whether a key with several choices is of no use to the query, and can go before they multiply. */
  readonly pinned?: boolean;
}

export type Purpose = 'filter' | 'condition' | 'group' | 'link' | 'argument' | 'presence';

export interface Use {
  readonly purpose: Purpose;
  readonly expression: Node;
}

export function planChoices(
  table: Table,
  roles: TableChoices['roles'],
  all: readonly Use[],
  facts: Facts,
): TableChoices {
  const { key = [], repairs } = table;
  const uses = all.filter((use) => cellsIn(use.expression, roles).length > 0);
  const spelled = spelledBy(uses, roles, facts);
  const columnsIn = (expressions: Node | readonly Node[]): Column[] =>
    columnsOfCells(expressions, roles).filter((column) => !key.includes(column) || spelled.includes(column));
  const filter = uses.filter(isFilter).map((use) => use.expression);

  const onKey = filter.filter((conjunct) => columnsIn(conjunct).length === 0);

  const links = columnsIn(inputsLeadingToConflicts(facts));
  const readTogether = uses.map((use) => columnsIn(use.expression)).filter(({ length }) => length > 0);
  const parts = connected(
    repairs === 'rows' ? readTogether.map(() => readTogether.flat()) : readTogether,
  ).map((columns): Part => {
    const own = uses.filter((use) => columnsIn(use.expression).some((column) => columns.includes(column)));
    const seen = own.filter((use) => !isFilter(use) && use.purpose !== 'presence');
    const views = seen.map((use) => viewOf(use, roles, facts));
    return {
      columns,
      filter: own.filter(isFilter).map((use) => use.expression),
      distinctColumns: columnsIn(views.flatMap((view) => view.cells)),
      distinctValues: views.flatMap((view) => view.values),
      crossed: seen.some((use) => use.purpose !== 'argument'),
      links: links.filter((column) => columns.includes(column)),
      needsOnlyEnds:
        repairs === 'cells' &&
        // Citus would not push the subquery that finds them down to its workers.
        !table.citus &&
        columns.every((column) => isPlainNumber(column) && !spelled.includes(column)) &&
        own.every(
          ({ purpose, expression }) => /^(argument|presence)$/.test(purpose) && asCell(expression, roles),
        ),
    };
  });
  const carried = columnsIn(uses.filter((use) => !isFilter(use)).map((use) => use.expression));
  return { table, key, roles, filter, spelled, carried, ...inGuardedOrder(parts, onKey, filter, roles) };
}

/** Puts every conjunct that can fail after all that cannot, without making the parts any larger. */
function inGuardedOrder(
  parts: readonly Part[],
  onKey: readonly Node[],
  filter: readonly Node[],
  roles: readonly Occurrence[],
): Pick<TableChoices, 'keyFilter' | 'guards' | 'parts'> {
  const fallible = filter.filter((conjunct) => canFail(conjunct, roles));
  const isSafe = (conjunct: Node): boolean => !fallible.includes(conjunct);
  const rank = (part: Part): number => fallible.findIndex((conjunct) => part.filter.includes(conjunct));
  const ordered = parts.toSorted((a, b) => rank(a) - rank(b));
  const guards = ordered
    .filter((part) => rank(part) >= 0)
    .slice(1)
    .filter((part) => part.filter.some(isSafe))
    .map((part) => ({
      ...part,
      filter: part.filter.filter(isSafe),
      distinctColumns: [],
      distinctValues: [],
    }));
  const last = ordered.findLast((part) => part.filter.length > 0);
  const late = last ? onKey.filter((conjunct) => !isSafe(conjunct)) : [];
  return {
    keyFilter: onKey.filter((conjunct) => !late.includes(conjunct)),
    guards,
    parts: ordered.map((part) => (part === last ? { ...part, filter: [...part.filter, ...late] } : part)),
  };
}

const isPlainNumber = ({ type }: Column): boolean =>
  !type.isDomain && /^(int[248]|float[48]|numeric)$/.test(type.base);

const isFilter = (use: Use): boolean => use.purpose === 'filter';

/** An answer that shows a key must show the same spelling of it, live or stored. */
function spelledBy(uses: readonly Use[], roles: readonly Occurrence[], { joins }: Facts): Column[] {
  const shownKeys = uses.flatMap(({ purpose, expression }) => {
    const { occurrence, column } = (purpose === 'group' && asCell(expression, roles)) || {};
    return column && occurrence?.table.key?.includes(column) && hasSpellings(column) ? column : [];
  });
  return [
    ...uses.flatMap(({ expression }) => spelledIn(expression, roles)),
    ...joins.flatMap((join) => spelledByJoin(join, roles)),
    ...shownKeys,
  ];
}

/**
 * What a use sees of a key's choices. A dimension's own expression is decided once for each key, and a fact's once
 * anyway. But no fact may reach that key, so of an expression that can fail only the safe calls are decided there.
 */
function viewOf(
  { purpose, expression }: Use,
  roles: readonly Occurrence[],
  facts: Facts,
): { cells: Node[]; values: Node[] } {
  const occurrences = occurrencesOf(facts);
  const isDecidedByKey =
    roles.some((role) => role !== facts.root) &&
    (purpose === 'group' || purpose === 'condition') &&
    !asCell(expression, roles) &&
    tablesIn(expression, occurrences).length === 1;
  if (!isDecidedByKey) return { cells: [expression], values: [] };
  if (!canFail(expression, occurrences)) {
    return { cells: [], values: [purpose === 'condition' ? isTrue(expression) : expression] };
  }
  const [cells, values]: [Node[], Node[]] = [[], []];
  walk(expression, (node) => {
    if (asCell(node, roles)) cells.push(node);
    else if (isPlainCall(node, roles)) values.push(node);
    return !values.includes(node);
  });
  return { cells, values };
}

/** A call that cannot fail, and whose equal results are alike. */
function isPlainCall(node: Node, roles: readonly Occurrence[]): boolean {
  const columns = 'FuncCall' in node ? columnsOfCells(node, roles) : [];
  return columns.length > 0 && !canFail(node, roles) && !columns.some(hasSpellings);
}

function inputsLeadingToConflicts(facts: Facts): Node[] {
  const inputs: Node[] = [];
  for (const { occurrence, inputs: own } of facts.joins.toReversed()) {
    if (needsChase(occurrence.table) || tablesIn(inputs, [occurrence]).length > 0) inputs.push(...own);
  }
  return inputs;
}

/** Merges sets that overlap, keeping the order in which they first come. */
function connected<T>(sets: readonly (readonly T[])[]): T[][] {
  let merged: T[][] = [];
  for (const set of sets) {
    const touched = merged.filter((other) => other.some((item) => set.includes(item)));
    const union = [...new Set([...touched.flat(), ...set])];
    const [first] = touched;
    merged = first
      ? merged.flatMap((other) => (other === first ? [union] : touched.includes(other) ? [] : [other]))
      : [...merged, union];
  }
  return merged;
}
