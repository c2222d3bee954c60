import type { Node, SelectStmt, SubLink } from '@pgsql/types';
import { refusal } from '../faults.js';
import { Names } from '../../sql-text/identifiers.js';
import { LIMITS, tooComplex } from '../parse/limits.js';
import { columnRef } from '../parse/build.js';
import { collect, exposedName, walk } from '../parse/tree.js';
import { plainColumn } from '../../schema/rules.js';
import { needsChase, type Column, type Numbering, type Star, type Table } from '../../schema/schema.js';
import type { Classifier } from '../names/classifier.js';
import { hiddenReadUnder, refuseHiddenRead } from '../names/hidden-reads.js';
import type { Attributes } from '../ir/attributes.js';
import { GROUPS, type KeyJoin, type Occurrence } from '../ir/block.js';
import { mapCells } from '../ir/cells.js';
import type { References } from '../names/references.js';
import { requireRepeatableRows } from './expressions/repeatable.js';
import type { Scope } from '../names/scope.js';

/** What FROM and WHERE amount to, so far. */
export interface Relation {
  /** The inner-joined tables. Left-joined ones go to the context as soon as their keys are matched. */
  readonly tables: readonly Occurrence[];
  readonly conditions: readonly Node[];
  readonly scope: Scope;
  readonly nullExtension?: NullExtension | undefined;
}

/**
 * `store LEFT JOIN sales` is the inner join, and a null-extended row for each store without a sale.
 * If no aggregate counts such a row, and its group does not depend on the NULLs, then null-extending every store
 * gives the same answer: the aggregates of the inner join, in the groups of the stores alone.
 */
export interface NullExtension {
  /** The tables that are NULL in a null-extended row. */
  readonly absent: readonly Occurrence[];
  /** The conditions that it need not pass. */
  readonly conditions: readonly Node[];
  readonly location: number | undefined;
}

/** A subquery in an expression, and the names that it sees. */
export interface Subquery {
  readonly link: SubLink;
  readonly scope: Scope;
  readonly nullIsFalse: boolean;
}

/** What it takes to tell whether a join is on a key. */
export type Tables = Pick<Context, 'occurrences' | 'references'>;

/** What binding one SELECT collects, with all the subqueries that are merged into it. */
export class Context {
  readonly occurrences: Occurrence[] = [];
  readonly optionalJoins: KeyJoin[] = [];
  /** The occurrences that stand for subqueries in expressions. */
  readonly lookups = new Set<Occurrence>();
  star: Star | undefined;
  /** Takes a subquery over a table with a declared key, where it is not to be merged in as a join on that key. */
  deferSubquery: ((subquery: Subquery) => Node) | undefined;
  private readonly aliases: Names;
  private readonly expanding = new Set<SelectStmt>();
  private expansions = 0;

  constructor(
    readonly references: References,
    readonly classifier: Classifier,
    readonly attributes: Attributes,
    reserved: readonly string[],
  ) {
    this.aliases = new Names(reserved);
  }

  addOccurrence(table: Table, alias: string, location: number | undefined, only = false): Occurrence {
    const { schema } = this.references;
    requireRepeatableRows(table, location, schema);
    refuseHiddenRead(hiddenReadUnder(table, schema), { location });
    if (schema.isForOneRun && mustStayChildless(table)) only = true;
    const numbered = this.occurrences.find((other) => isSameTable(other.table, table))?.table;
    const occurrence = { alias: this.aliases.fresh(alias), table: numbered ?? table, only, location };
    this.occurrences.push(occurrence);
    return occurrence;
  }

  addNote(occurrence: Occurrence, note: string | undefined): void {
    if (note) Object.assign(occurrence, { notes: [...(occurrence.notes ?? []), note] });
  }

  /** Adds a column to the table in all its roles, which must share one `Table` for a repair to pick once for all. */
  addNumbering(occurrence: Occurrence, numbering: Omit<Numbering, 'column' | 'alias'>): Column {
    const { table } = occurrence;
    const { columns, numberings = [] } = table;
    const alias = numberings[0]?.alias ?? occurrence.alias;
    const moved = mapCells(numbering, [occurrence], ({ column }) => columnRef(alias, column.name));
    const column = plainColumn(new Names(columns.map(({ name }) => name)).fresh('row_number'), 'int8');
    const added = { ...moved, column, alias };
    const numbered = { ...table, columns: [...columns, column], numberings: [...numberings, added] };
    for (const role of this.occurrences) if (role.table === table) Object.assign(role, { table: numbered });
    return column;
  }

  /** Runs `bind` on a CTE, view or subquery that is being put in for its name. */
  expand<T>(query: SelectStmt, location: number | undefined, bind: () => T): T {
    this.enter(query, location);
    const bound = bind();
    this.leave(query);
    return bound;
  }

  enter(query: SelectStmt, location: number | undefined): void {
    if (this.expanding.has(query)) throw refusal('a recursive query', location);
    if (++this.expansions > LIMITS.tables) throw tooComplex(`expands to more than ${LIMITS.tables} tables`);
    this.expanding.add(query);
  }

  leave(query: SelectStmt): void {
    this.expanding.delete(query);
  }
}

const isSameTable = (a: Table, b: Table): boolean => a.oid === b.oid && !a.within && !b.within;

/** Its unique index would not cover a child table that is added before the run, which no lock prevents. */
function mustStayChildless(table: Table): boolean {
  return table.kind === 'r' && !table.citus && table.unique.length > 0 && !needsChase(table);
}

/**
 * The aliases that no occurrence may get: those that the emitted SQL uses, and those inside subqueries, which are
 * kept as they are and would capture an outer column.
 */
export function reservedAliases(references: References): string[] {
  const names = [GROUPS, 'sets', 'chase', 'repeated', 'candidates', 'options', 'choice'];
  walk(references.queries(), (outer) => {
    if (!('SubLink' in outer)) return true;
    names.push(...collect(outer, exposedName));
    return false;
  });
  return names;
}
