import type { Node } from '@pgsql/types';
import { refusal } from '../../faults.js';
import { ref, type Attribute, type Definition } from '../../ir/attributes.js';
import { asCell, type Cell } from '../../ir/cells.js';
import type { Operator } from '../../ir/operators.js';
import { mapValues, once, type Scope, type ScopeColumn, type ScopeTable } from '../../names/scope.js';
import { checkExtent } from '../../parse/limits.js';
import { fingerprint } from '../../parse/tree.js';
import type { Context } from '../context.js';
import { detached } from '../expressions/detached.js';
import type { GroupingClauses } from '../grouping/star-conditions.js';

/** The rows that a SELECT's FROM and WHERE give. Its scope's columns are attributes. */
export interface RowSource {
  readonly scope: Scope;
  /** It reads a star's name, whose facts need a value to be in a group. */
  readonly isStar: boolean;
  /** Those of its attributes that are a table's column, by id. */
  readonly cells: ReadonlyMap<number, Cell>;
  /** The attributes that a wrapper hands on from the top block's own sums and counts. */
  readonly totals: readonly Attribute[];
  /** Its operator so far, unless it is a scan that is still to be arranged. */
  readonly rows?: Operator;
  /** An expression that is evaluated on these rows, with its subqueries joined in. */
  resolve(expression: Node): Node;
  /** The operator, once all that is read of it is known. */
  finish(grouping: GroupingClauses): Operator;
}

/**
 * Gives each column of a merged FROM an attribute, when it is first read. So a column keeps its identity,
 * whatever defines it: in `(SELECT a, a AS b, 'web' AS c FROM t)`, each of the three can be a key of a ROLLUP.
 */
export class ScanColumns {
  readonly scope: Scope;
  readonly definitions: Definition[] = [];
  readonly cells = new Map<number, Cell>();
  private readonly known = new Map<string, Attribute>();

  constructor(
    private readonly merged: Scope,
    private readonly context: Context,
  ) {
    const scoped = (columns: readonly ScopeColumn[], table?: ScopeTable): ScopeColumn[] =>
      columns.map((column) => ({ ...column, value: once(() => this.refTo(column, table)) }));
    const tables = merged.tables.map(({ witness, ...table }) => ({
      ...table,
      columns: scoped(table.columns, table),
      witness: witness && once(() => this.define('is_found', witness())),
    }));
    this.scope = { tables, columns: scoped(merged.columns), outer: merged.outer };
  }

  /** An attribute for an expression over cells. */
  define(name: string, value: Node, identity = fingerprint(value)): Node {
    const attribute = this.known.get(identity) ?? this.context.attributes.add(name, false);
    if (!this.known.has(identity)) this.definitions.push({ attribute, value });
    this.context.attributes.samples.set(attribute.id, () => detached(value, this.context.occurrences));
    this.known.set(identity, attribute);
    const cell = asCell(value, this.context.occurrences);
    if (cell) this.cells.set(attribute.id, cell);
    return ref(attribute);
  }

  private refTo({ name, value }: ScopeColumn, table: ScopeTable | undefined): Node {
    const bound = value();
    checkExtent(bound);
    const text = fingerprint(bound);
    if (asCell(bound, this.context.occurrences)) {
      // A star has several names for one column.
      return this.define(name, bound, this.context.star ? text : JSON.stringify([name, text]));
    }
    const hasIt = ({ columns }: ScopeTable): boolean =>
      columns.some((column) => column.name === name && fingerprint(column.value()) === text);
    const owner = table ?? this.merged.tables.find(hasIt);
    return this.define(name, bound, JSON.stringify([owner?.name, name, text]));
  }
}

/** Changes the columns of a scope and of those around it. */
export function mapLevels(scope: Scope | undefined, change: (value: Node) => Node): Scope | undefined {
  return scope && { ...mapValues(scope, change), outer: mapLevels(scope.outer, change) };
}

/** A scan is evaluated once, not for each outer row, so it may see the outer columns but not read them. */
export function unreadable(outer: Scope | undefined): Scope | undefined {
  return mapLevels(outer, () => {
    throw refusal('a correlated subquery', undefined);
  });
}
