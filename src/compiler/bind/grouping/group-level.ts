import type { GroupingFunc, Node, SelectStmt } from '@pgsql/types';
import { required, SqlState } from '../../../errors.js';
import { Fault, refusal } from '../../faults.js';
import {
  asAttribute,
  attributesIn,
  attributesOf,
  bareAttributes,
  originOf,
  ref,
  type Attribute,
  type Definition,
} from '../../ir/attributes.js';
import { aggregate, anyValueOf } from '../../ir/build.js';
import { determines } from '../../ir/keys.js';
import type { Aggregation, Operator, Output } from '../../ir/operators.js';
import { aggregationsOf, operatorsIn, orderOf, valuesOf } from '../../ir/tree.js';
import { partition } from '../../lists.js';
import { boolean, caseOf, integer, operator } from '../../parse/build.js';
import { checkExtent } from '../../parse/limits.js';
import { fingerprint, locationOf, transform } from '../../parse/tree.js';
import type { Binder } from '../select/binder.js';
import { setIn } from '../select/set-returning.js';
import { namedOutput } from '../select/order.js';
import type { RowSource } from '../select/source.js';
import { Steps } from '../select/subqueries.js';
import { bindAggregation, inOrder, type BoundAggregation } from './aggregate.js';
import { groupingSets } from './grouping-sets.js';

/** Collects a query's grouping keys and aggregates, and restates expressions in terms of them. */
export class GroupLevel {
  private readonly keys: Definition[] = [];
  private readonly keyIndexes = new Map<string, number>();
  private readonly aggregations = new Map<string, BoundAggregation>();
  private sets: number[][] = [[]];
  private set: Attribute | undefined;

  /** `outer` holds the ids of the attributes that come from a query around this one, and so are constants here. */
  constructor(
    private readonly source: RowSource,
    private readonly outer: ReadonlySet<number>,
    private readonly binder: Binder,
  ) {}

  /** Its own sums and counts. */
  get totals(): Attribute[] {
    const all = [...this.aggregations.values()];
    return attributesOf(all.filter(({ kind }) => kind === 'sum' || kind === 'count'));
  }

  groupBy(select: SelectStmt, targets: readonly Output[], bind: (item: Node) => Node): void {
    this.sets = groupingSets(select, (item) =>
      this.addKey(namedOutput(item, targets, 'GROUP BY', this.source.scope) ?? bind(item), targets),
    );
    if (this.sets.length > 1) this.set = this.binder.attributes.add('grouping_set', false);
    else this.keepDeterminedRanges();
  }

  groupByOutputs(targets: readonly Output[]): void {
    this.sets = [[...new Set(targets.map(({ value }) => this.addKey(value, targets)))]];
  }

  /** Restates a bound expression of the select list, HAVING or ORDER BY. `name` is its output's. */
  lift(expression: Node, name?: string): Node {
    checkExtent(expression);
    const lifted = <T>(tree: T, atOwnLevel: boolean): T =>
      transform(tree, (node) => {
        if ('SelectStmt' in node && atOwnLevel) return lifted(node, false);
        if (atOwnLevel && this.binder.classifier.isGroupAggregate(node))
          return this.addAggregate(node, node === expression ? name : undefined);
        if (atOwnLevel && 'GroupingFunc' in node) return this.grouping(node.GroupingFunc);
        // As in Postgres, a constant inside an expression is never taken for a key.
        const key = this.asKey(node);
        if (key && (attributesIn(node).length > 0 || 'Subquery' in node || setIn(node, this.binder)))
          return key;
        const attribute = asAttribute(node);
        return (
          attribute &&
          (this.outer.has(attribute.id) ? node : this.addDependentKey(attribute, locationOf(node)))
        );
      });
    return this.asKey(expression) ?? lifted(expression, true);
  }

  /** The grouping, once all its keys and aggregates are known. */
  finish(): Operator {
    const { source, binder, sets, set } = this;
    const written = [...this.aggregations.values()];
    const [ranges, exact] = partition(this.keys, ({ attribute }) => attribute.isRange);
    const rows = source.finish({ keys: valuesOf(exact), sets, aggregations: written });
    const steps = new Steps(binder);
    const keys = exact.map(({ attribute, value }) => ({
      attribute,
      value: steps.exact(value, attribute.name),
    }));
    const order = orderOf(rows);
    const aggregations: Aggregation[] = [
      ...written.map((each) =>
        each.kind === 'other' ? { ...each, call: inOrder(required(each.call), order) } : each,
      ),
      ...ranges.map(anyValueOf),
    ];
    const input = steps.applyTo(rows);
    if (keys.length === 0 && this.keys.length > 0)
      keys.push(binder.attributes.define('any_row', boolean(true)));
    return aggregate({ input, keys, sets: set && sets, set, nullIsNoGroup: source.isStar, aggregations });
  }

  private addKey(key: Node, targets: readonly Output[] = []): number {
    checkExtent(key);
    const text = fingerprint(key);
    if (!this.keyIndexes.has(text)) {
      const name =
        targets.find(({ value }) => fingerprint(value) === text)?.name ?? asAttribute(key)?.name ?? 'key';
      this.keyIndexes.set(text, this.keys.length);
      this.keys.push({
        attribute: this.binder.attributes.add(name, false, key),
        value: this.source.resolve(key),
      });
    }
    return required(this.keyIndexes.get(text));
  }

  /**
   * A sum has too many values to list. But it is often grouped by only so that it may be shown, as in
   * GROUP BY c.id, totals.amount. It then splits no group, and can stay a range.
   */
  private keepDeterminedRanges(): void {
    const { rows } = this.source;
    if (!rows) return;
    const exact = bareAttributes(valuesOf(this.keys)).filter(({ isRange }) => !isRange);
    const groupings = operatorsIn(rows).filter(({ kind }) => kind === 'aggregate');
    this.keys.forEach(({ attribute, value }, index) => {
      const range = asAttribute(value);
      const isCount = originOf(groupings.flatMap(aggregationsOf), range)?.kind === 'count';
      if (range?.isRange && !isCount && determines(rows, exact, range))
        this.keys[index] = { attribute: { ...attribute, isRange: true }, value };
    });
  }

  private asKey(node: Node): Node | undefined {
    const key = this.keys[this.keyIndexes.get(fingerprint(node)) ?? -1];
    return key && ref(key.attribute, locationOf(node));
  }

  private addAggregate(call: Node, name: string | undefined): Node {
    const text = fingerprint(call);
    const aggregation =
      this.aggregations.get(text) ??
      bindAggregation(this.source.resolve(this.withDirectArguments(call)), name, this.binder);
    this.aggregations.set(text, aggregation);
    return ref(aggregation.attribute, locationOf(call));
  }

  /** The p of percentile_cont(p) WITHIN GROUP (…) is a value of the group, not of its rows. */
  private withDirectArguments(call: Node): Node {
    if (!('FuncCall' in call) || !call.FuncCall.agg_within_group) return call;
    const args = call.FuncCall.args?.map((argument) =>
      'A_Const' in argument ? argument : this.lift(argument),
    );
    return { FuncCall: { ...call.FuncCall, args } };
  }

  /** A query that groups by a table's key may show its other columns. In a repair a declared key is one too. */
  private addDependentKey(attribute: Attribute, location: number | undefined): Node {
    const { cells } = this.source;
    const { occurrence, column } = cells.get(attribute.id) ?? {};
    const grouped = this.keys
      .filter((_, index) => this.sets.every((set) => set.includes(index)))
      .flatMap(({ value }) => cells.get(asAttribute(value)?.id ?? 0) ?? []);
    const isGrouped = (name: string): boolean =>
      grouped.some((cell) => cell.occurrence === occurrence && cell.column.name === name);
    const { primaryKey, key } = occurrence?.table ?? {};
    if (!primaryKey?.every(isGrouped) && !key?.every(({ name }) => isGrouped(name))) {
      const name = occurrence ? `${occurrence.alias}.${column?.name}` : attribute.name;
      const message = `column "${name}" must appear in the GROUP BY clause or be used in an aggregate function`;
      throw new Fault(SqlState.grouping, message, location, 'Add it to GROUP BY, or aggregate it.');
    }
    if (column && !column.type.sortable && !column.type.hasOrderedParts) {
      const construct = `a column of type ${column.type.sql} beside an aggregate`;
      throw refusal(
        construct,
        location,
        'Postgres cannot group by that type. Leave the column out, or join it in afterwards.',
      );
    }
    this.binder.groupsByDeclaredKey ||= !primaryKey?.every(isGrouped);
    const index = this.addKey(ref(attribute));
    this.sets = this.sets.map((set) => [...set, index]);
    return ref(required(this.keys[index]).attribute, location);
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
    const { set: number } = this;
    if (!number) return integer(0);
    return caseOf(this.sets.map((set, index) => [operator('=', ref(number), integer(index)), mask(set)]));
  }
}
