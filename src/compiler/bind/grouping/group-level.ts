import type { GroupingFunc, Node } from '@pgsql/types';
import { SqlState } from '../../../errors.js';
import { Fault, refusal } from '../../faults.js';
import { caseOf, columnRef, integer, operator } from '../../parse/build.js';
import { checkExtent } from '../../parse/limits.js';
import { fingerprint, locationOf, transform } from '../../parse/tree.js';
import { bindAggregate } from './aggregate.js';
import { asCell, cellRef, cellsIn, type Cell } from '../../ir/cells.js';
import type { Context } from '../context.js';
import { aggregateRef, GROUPING_SET, GROUPS, keyRef, type Aggregate } from '../../ir/block.js';

/** Collects a query's grouping keys and aggregates, and restates expressions in terms of them. */
export class GroupLevel {
  readonly keys: Node[] = [];
  readonly aggregates: Aggregate[] = [];
  /** The aggregates' arguments, each with its FILTER and without. */
  readonly aggregated: { readonly argument: Node; readonly unfiltered: Node }[] = [];
  sets: number[][] = [[]];
  private readonly keyIndexes = new Map<string, number>();

  constructor(private readonly context: Context) {}

  addKey(key: Node): number {
    checkExtent(key);
    const index = this.keyIndexes.get(fingerprint(key)) ?? this.keys.push(key) - 1;
    this.keyIndexes.set(fingerprint(key), index);
    return index;
  }

  /** Restates a bound expression of the select list, HAVING or ORDER BY. */
  lift(expression: Node): Node {
    checkExtent(expression);
    return this.asKey(expression) ?? this.liftParts(expression, true);
  }

  private liftParts<T>(tree: T, atOwnLevel: boolean): T {
    const { classifier, occurrences } = this.context;
    return transform(tree, (node) => {
      if ('SelectStmt' in node && atOwnLevel) return this.liftParts(node, false);
      if (atOwnLevel && classifier.isAggregate(node)) return this.addAggregate(node);
      if (atOwnLevel && 'GroupingFunc' in node) return this.grouping(node.GroupingFunc);
      // As in Postgres, a constant inside an expression is never taken for a key.
      const key = this.asKey(node);
      if (key && cellsIn(node, occurrences).length > 0) return key;
      const cell = asCell(node, occurrences);
      return cell && this.addDependentKey(cell, locationOf(node));
    });
  }

  private asKey(node: Node): Node | undefined {
    const index = this.keyIndexes.get(fingerprint(node));
    return index === undefined ? undefined : keyRef(index);
  }

  private addAggregate(call: Node): Node {
    const { unfiltered, ...aggregate } = bindAggregate(call, this.context.references.schema);
    this.aggregated.push({ argument: aggregate.argument, unfiltered });
    const known = this.aggregates.map(fingerprint).indexOf(fingerprint(aggregate));
    return aggregateRef(known >= 0 ? known : this.aggregates.push(aggregate) - 1, locationOf(call));
  }

  /** SQL lets a query that groups by a primary key show the table's other columns. */
  private addDependentKey(cell: Cell, location: number | undefined): Node {
    const { occurrence, column } = cell;
    if (this.context.lookups.has(occurrence)) {
      const construct = `a subquery over "${occurrence.table.name}" beside an aggregate`;
      throw refusal(construct, occurrence.location, 'Join the table, and group by its column.');
    }
    const isGrouped = (name: string): boolean => {
      const index = this.keyIndexes.get(fingerprint(columnRef(occurrence.alias, name)));
      return index !== undefined && this.sets.every((set) => set.includes(index));
    };
    if (!occurrence.table.primaryKey?.every(isGrouped)) {
      const message = `column "${occurrence.alias}.${column.name}" must appear in the GROUP BY clause or be used in an aggregate function`;
      throw new Fault(SqlState.grouping, message, location, 'Add it to GROUP BY, or aggregate it.');
    }
    const index = this.addKey(cellRef(cell));
    this.sets = this.sets.map((set) => [...set, index]);
    return keyRef(index);
  }

  private grouping({ args = [], location }: GroupingFunc): Node {
    const indexes = args.map((argument) => {
      const index = this.keyIndexes.get(fingerprint(argument));
      if (index !== undefined) return index;
      const message = 'arguments to GROUPING must be grouping expressions of the associated query level';
      throw new Fault(SqlState.grouping, message, location, 'Name expressions of the GROUP BY clause.');
    });
    const mask = (set: readonly number[]): Node =>
      integer(indexes.reduce((bits, index) => bits * 2 + (set.includes(index) ? 0 : 1), 0));
    if (this.sets.length === 1) return integer(0);
    const isSet = (number: number): Node => operator('=', columnRef(GROUPS, GROUPING_SET), integer(number));
    return caseOf(this.sets.map((set, number) => [isSet(number), mask(set)]));
  }
}
