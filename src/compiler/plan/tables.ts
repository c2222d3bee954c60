import type { Node } from '@pgsql/types';
import type { Repairs } from '../../config/types.js';
import { asCell, cellsIn, tablesIn } from '../ir/cells.js';
import { occurrencesOf, type Facts, type Occurrence } from '../ir/block.js';
import { isTrue, valueTested } from '../parse/build.js';
import { needsChase, type Column, type Table } from '../schema.js';

/**
 * How the keys of one table that have several rows become options: the few choices of candidates that the
 * query can tell apart. Columns that no expression reads together are chosen apart, so that candidates do
 * not multiply.
 */
export interface TablePlan {
  readonly table: Table;
  readonly key: readonly Column[];
  /** A table that is joined twice has one set of options, since a repair picks once for both roles. */
  readonly roles: readonly [Occurrence, ...Occurrence[]];
  /** The conjuncts that are decided for each key, before the join. */
  readonly filter: readonly Node[];
  /** Those of them that read only the key, and so cannot hide a candidate. */
  readonly keyFilter: readonly Node[];
  readonly parts: readonly Part[];
  /** The other columns that are read after the join. */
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
  /** Whether a key with several choices is of no use to the query, and can go before they multiply. */
  readonly pinned?: boolean;
}

export interface FactsPlan extends Facts {
  readonly repairs: Repairs;
  /** One for each table that needs the chase. */
  readonly tables: readonly TablePlan[];
  /** The conjuncts that are left for after the join. */
  readonly residue: readonly Node[];
  /** Every expression that the query evaluates on the tables. */
  readonly reads: readonly Node[];
}

type Purpose = 'filter' | 'condition' | 'group' | 'link' | 'argument' | 'presence';

interface Use {
  readonly purpose: Purpose;
  readonly expression: Node;
}

export function planFacts(
  facts: Facts,
  groups: readonly Node[],
  measures: readonly Node[],
  repairs: Repairs,
): FactsPlan {
  const occurrences = occurrencesOf(facts);
  const chased = [...new Set(occurrences.map(({ table }) => table).filter(needsChase))];
  const rolesOf = (table: Table): Occurrence[] =>
    occurrences.filter((occurrence) => occurrence.table === table);
  const isOptional = (role: Occurrence): boolean =>
    facts.joins.some((join) => join.occurrence === role && join.optional);

  const usesOf = (conjunct: Node): Use[] => {
    const tested = repairs === 'cells' ? columnsTestedForValues(conjunct, occurrences) : [];
    if (tested.length > 0) return tested.map((expression) => ({ purpose: 'presence', expression }));
    const [only, other] = tablesIn(conjunct, occurrences);
    const isLocal =
      only && !other && needsChase(only.table) && rolesOf(only.table).length === 1 && !isOptional(only);
    return [{ purpose: isLocal ? 'filter' : 'condition', expression: conjunct }];
  };
  const using =
    (purpose: Purpose) =>
    (expression: Node): Use => ({ purpose, expression });
  const uses = [
    ...facts.filter.flatMap(usesOf),
    ...groups.map(using('group')),
    ...facts.joins.flatMap((join) => join.inputs).map(using('link')),
    ...measures.map(using('argument')),
  ];
  const tables = chased.map((table) =>
    planTable(table, rolesOf(table) as [Occurrence], uses, facts, repairs),
  );
  const residue = facts.filter.filter((conjunct) => !tables.some((table) => table.filter.includes(conjunct)));
  return { ...facts, repairs, tables, residue, reads: uses.map((use) => use.expression) };
}

/** The columns of "a has a value or b has one". With cells, that is the same for all of a key's candidates. */
function columnsTestedForValues(conjunct: Node, occurrences: readonly Occurrence[]): Node[] {
  const disjuncts =
    'BoolExpr' in conjunct && conjunct.BoolExpr.boolop === 'OR_EXPR' ? conjunct.BoolExpr.args : [];
  const tested = (disjuncts ?? []).map(valueTested);
  return tested.every((node) => asCell(node, occurrences)) ? tested.flatMap((node) => node ?? []) : [];
}

function planTable(
  table: Table,
  roles: TablePlan['roles'],
  all: readonly Use[],
  facts: Facts,
  repairs: Repairs,
): TablePlan {
  const key = table.key ?? [];
  const columnsIn = (expressions: Node | readonly Node[]): Column[] => [
    ...new Set(
      cellsIn(expressions, roles)
        .map(({ column }) => column)
        .filter((column) => !key.includes(column)),
    ),
  ];
  const expressionsOf = (uses: readonly Use[], wanted: (use: Use) => boolean): Node[] =>
    uses.filter(wanted).map((use) => use.expression);
  const isFilter = (use: Use): boolean => use.purpose === 'filter';

  // A dimension's own expression is decided once for each key. A fact's is decided once anyway.
  const isDimension = roles.some((role) => role !== facts.root);
  const isDecidedByKey = ({ purpose, expression }: Use): boolean =>
    isDimension &&
    (purpose === 'group' || purpose === 'condition') &&
    !asCell(expression, roles) &&
    tablesIn(expression, occurrencesOf(facts)).length === 1;

  const uses = all.filter((use) => cellsIn(use.expression, roles).length > 0);
  const links = columnsIn(inputsLeadingToConflicts(facts));
  const readTogether = uses.map((use) => columnsIn(use.expression)).filter((columns) => columns.length > 0);
  const parts = connected(
    repairs === 'rows' ? readTogether.map(() => readTogether.flat()) : readTogether,
  ).map((columns): Part => {
    const own = uses.filter((use) => columnsIn(use.expression).some((column) => columns.includes(column)));
    const seen = own.filter((use) => !isFilter(use) && use.purpose !== 'presence');
    return {
      columns,
      filter: expressionsOf(own, isFilter),
      distinctColumns: columnsIn(expressionsOf(seen, (use) => !isDecidedByKey(use))),
      distinctValues: seen
        .filter(isDecidedByKey)
        .map(({ purpose, expression }) => (purpose === 'condition' ? isTrue(expression) : expression)),
      crossed: seen.some((use) => use.purpose !== 'argument'),
      links: links.filter((column) => columns.includes(column)),
    };
  });
  const filter = expressionsOf(uses, isFilter);
  const keyFilter = filter.filter((conjunct) => columnsIn(conjunct).length === 0);
  const carried = columnsIn(expressionsOf(uses, (use) => !isFilter(use)));
  return { table, key, roles, filter, keyFilter, parts, carried };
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

/** For a query that keeps a key only if these cells have no conflict. */
export function withPinned(plan: FactsPlan, pinned: readonly Node[]): FactsPlan {
  const tables = plan.tables.map((table) => {
    const columns = table.roles.length > 1 ? [] : cellsIn(pinned, table.roles).map(({ column }) => column);
    const parts = table.parts.map((part) => ({
      ...part,
      pinned: part.columns.every((column) => columns.includes(column)),
    }));
    return { ...table, parts };
  });
  return { ...plan, tables };
}
