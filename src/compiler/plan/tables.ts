import type { Node } from '@pgsql/types';
import { isLarge, needsChase, type Table } from '../../schema/schema.js';
import { occurrencesOf, type Facts, type KeyJoin, type Occurrence } from '../ir/block.js';
import { asCell, cellRef, cellsIn, columnsOfCells } from '../ir/cells.js';
import { valueTested } from '../parse/build.js';
import { connectedBy } from '../parse/tree.js';
import { guardedJoin, ownConjuncts } from './guards.js';
import type { Hints } from './hints.js';
import { planChoices, type Purpose, type TableChoices, type Use } from './parts.js';
import type { Test } from './prefilter.js';
import {
  isOnCitus,
  joinsToNarrow,
  looksUpDimensions,
  planSource,
  testsOnJoins,
  type Source,
} from './sources.js';

export interface TablePlan extends TableChoices {
  readonly source: Source;
}

export interface FactsPlan extends Facts {
  /** One for each table that needs the chase. */
  readonly tables: readonly TablePlan[];
  /** The conjuncts that are left for after the join. */
  readonly residue: readonly Node[];
  /** Every expression that the query evaluates on the tables. */
  readonly reads: readonly Node[];
  /** See `looksUpDimensions`. Facts with one row then meet `joinTests` first. */
  readonly looksUp: boolean;
  readonly joinTests: readonly Test[];
  /** See `joinsToNarrow`. */
  readonly narrowed: readonly KeyJoin[];
  /** Whether a scan of the facts is worth sparing, and can be shared. */
  readonly isLargeAndLocal: boolean;
}

export function planFacts(
  facts: Facts,
  groups: readonly Node[],
  measures: readonly Node[],
  hints: Hints | undefined,
): FactsPlan {
  const occurrences = occurrencesOf(facts);
  const chased = [...new Set(occurrences.map(({ table }) => table).filter(needsChase))];
  const rolesOf = (table: Table): Occurrence[] =>
    occurrences.filter((occurrence) => occurrence.table === table);
  const local = chased.flatMap((table) => {
    const [role, second] = rolesOf(table);
    return role && !second ? ownConjuncts(role, facts) : [];
  });

  const usesOf = (conjunct: Node): Use[] => {
    const tested = columnsTestedForValues(conjunct, occurrences);
    if (tested.length > 0) return tested.map((expression) => ({ purpose: 'presence', expression }));
    return [{ purpose: local.includes(conjunct) ? 'filter' : 'condition', expression: conjunct }];
  };
  const using =
    (purpose: Purpose) =>
    (expression: Node): Use => ({ purpose, expression });
  const uses = [
    ...local.filter((conjunct) => !facts.filter.includes(conjunct)).map(using('filter')),
    ...facts.filter.flatMap(usesOf),
    ...groups.map(using('group')),
    ...facts.joins.flatMap((join) => join.inputs).map(using('link')),
    ...measures.map(using('argument')),
    ...facts.joins.flatMap(fixedByKey).map(using('presence')),
  ];
  const tables = chased.map((table) => {
    const choices = planChoices(table, rolesOf(table) as [Occurrence], uses, facts);
    return { ...choices, source: planSource(choices, facts, hints) };
  });
  const residue = facts.filter.filter((conjunct) => !tables.some((table) => table.filter.includes(conjunct)));
  const joins = facts.joins.map((join) => guardedJoin(join, residue, facts));
  return {
    ...facts,
    joins,
    tables,
    residue,
    reads: uses.map((use) => use.expression),
    looksUp: looksUpDimensions(facts),
    joinTests: testsOnJoins(facts),
    narrowed: hints ? joinsToNarrow(facts, hints) : [],
    isLargeAndLocal: isLarge(facts.root.table) && !isOnCitus(facts),
  };
}

/** What a join compares beside the effective key: the ends of a period, or a key column that may be NULL. */
function fixedByKey({ occurrence, on }: KeyJoin): Node[] {
  const { key, rules } = occurrence.table;
  const compared = rules ? cellsIn(on, [occurrence]) : [];
  return compared.filter(({ column }) => !key?.includes(column)).map(cellRef);
}

/** The columns of "a has a value or b has one". With cells, that is the same for all of a key's candidates. */
function columnsTestedForValues(conjunct: Node, occurrences: readonly Occurrence[]): Node[] {
  const tested = (connectedBy('OR_EXPR', conjunct) ?? []).map(valueTested);
  return tested.every((node) => asCell(node, occurrences)?.occurrence.table.repairs === 'cells')
    ? tested.flatMap((node) => node ?? [])
    : [];
}

/** For a query that keeps a key only if these cells have no conflict. */
export function withPinned(plan: FactsPlan, pinned: readonly Node[]): FactsPlan {
  const tables = plan.tables.map((table) => {
    const read = table.roles.length > 1 ? [] : columnsOfCells(pinned, table.roles);
    // Two spellings of one value are no conflict.
    const columns = read.filter((column) => !table.spelled.includes(column));
    const parts = table.parts.map((part) => ({
      ...part,
      pinned: part.columns.every((column) => columns.includes(column)),
    }));
    return { ...table, parts };
  });
  return { ...plan, tables };
}

/** The tests that a table's rows with a key of their own meet before the join. Prefiltered keys have met them. */
export const testsOnRows = ({ roles, source }: TablePlan, { root, joinTests }: FactsPlan): readonly Test[] =>
  roles.includes(root) && source.kind !== 'prefiltered' ? joinTests : [];
