import type { FuncCall, Node, WindowDef } from '@pgsql/types';
import { required } from '../../../errors.js';
import { notSingleBlock, refusal } from '../../faults.js';
import {
  attributesIn,
  distinctAttributes,
  includes,
  ref,
  refsTo,
  type Attribute,
} from '../../ir/attributes.js';
import { onTop } from '../../ir/build.js';
import { argumentsOf, coalesce } from '../../ir/expressions.js';
import { uniqueKeys } from '../../ir/keys.js';
import type { Aggregation, Frame, FrameEnd, Operator, Window } from '../../ir/operators.js';
import { operatorsIn, valuesOf } from '../../ir/tree.js';
import { integer, onlyWhen, valueTest } from '../../parse/build.js';
import { builtinName, callName, fingerprint, integerIn, transform } from '../../parse/tree.js';
import { bindAggregation } from '../grouping/aggregate.js';
import type { Binder } from './binder.js';
import { requireScalars } from './set-returning.js';
import { orderAfter, sortKeys } from './order.js';
import type { Steps } from './subqueries.js';

type Call = Omit<Window, 'input' | 'outputs' | 'ties' | 'inherited'>;

/** Takes the window functions out of a SELECT's expressions, and makes an operator of each. */
export class Windows {
  private tieBreakers?: (call: Call) => Pick<Window, 'ties' | 'inherited'>;
  private readonly found = new Map<string, Call>();

  constructor(
    private readonly binder: Binder,
    private readonly steps: Steps,
    /** Adds the clauses of the windows that it names, bound. */
    private readonly completed: (window: WindowDef) => WindowDef,
  ) {}

  get isEmpty(): boolean {
    return this.found.size === 0;
  }

  lift(expression: Node, name?: string): Node {
    return transform(expression, (node) => {
      if ('SelectStmt' in node) return node;
      if (!('FuncCall' in node) || !node.FuncCall.over) return undefined;
      const call = { ...node.FuncCall, over: this.completed(node.FuncCall.over) };
      const key = fingerprint(call);
      const window = this.found.get(key) ?? this.add(call, node === expression ? name : undefined);
      this.found.set(key, window);
      return ref(window.aggregation.attribute, node.FuncCall.location);
    });
  }

  /**
   * To be called before the steps are applied to `rows`. After the columns that are shown come a key, and all that
   * several windows read, so that each of them takes the rows in the same order.
   */
  breakTies(rows: Operator, shown: readonly Attribute[]): void {
    const calls = [...this.found.values()].map(({ aggregation, order }) => [aggregation.call, order]);
    const keysIn = (operators: readonly Operator[]): Attribute[] =>
      operators.flatMap((each) => uniqueKeys(each)[0] ?? []);
    const columns = [
      ...shown,
      ...keysIn([rows]),
      ...(calls.length > 1 ? [...keysIn(operatorsIn(rows)), ...attributesIn(calls)] : []),
    ];
    const ties = distinctAttributes(columns).filter((each) => !each.isRange && includes(rows.outputs, each));
    this.tieBreakers = ({ partition, order }) => ({
      ties: refsTo(ties),
      inherited: orderAfter([...partition, ...valuesOf(order)], rows),
    });
  }

  /** Whether rows that agree on some exact expressions have the same value of another, in any one repair. */
  isDetermined(value: Node, by: readonly Node[]): boolean {
    const given = new Set(by.map(fingerprint));
    return attributesIn(value).every((attribute) => {
      const window = [...this.found.values()].find(
        ({ aggregation }) => aggregation.attribute.id === attribute.id,
      );
      if (!window) return given.has(fingerprint(ref(attribute)));
      const { partition, order, frame, name, aggregation } = window;
      const readsPeersAlike = aggregation.kind !== 'other' || /rank|cume_dist|_value$/.test(name ?? '');
      const reachesEnd =
        name === 'first_value' ? frame.end.kind !== 'PRECEDING' : frame.end.kind === 'UNBOUNDED';
      const isWhole = frame.start.kind === 'UNBOUNDED' && reachesEnd;
      if (!readsPeersAlike || frame.exclude || (frame.mode === 'ROWS' && !isWhole)) return false;
      const ordering = isWhole && !/rank|cume_dist/.test(name ?? '') ? [] : valuesOf(order);
      const place = name === 'nth_value' ? refsTo(attributesIn(argumentsOf(aggregation.call)[1])) : [];
      return [...partition, ...ordering, ...place].every((node) => given.has(fingerprint(node)));
    });
  }

  private add({ over: definition, ...call }: FuncCall, alias: string | undefined): Call {
    const { binder, steps } = this;
    if (binder.isStrong) throw notSingleBlock(`the window function ${callName(call)}`, call.location);
    const { partitionClause = [], orderClause, ...framing } = required(definition);
    requireScalars([partitionClause, orderClause], binder);
    if (attributesIn([framing.startOffset, framing.endOffset]).length > 0) {
      const construct =
        'a window frame whose size depends on a table with a declared key, or on an outer row';
      throw refusal(construct, call.location, 'Give the size as a constant or a parameter.');
    }
    const frame = frameOf(framing, call.location);
    const name = builtinName(call.funcname);
    // These frames need an ORDER BY, even a constant one.
    const needsOrder =
      frame.mode === 'GROUPS' || (frame.mode === 'RANGE' && !!(framing.startOffset ?? framing.endOffset));
    const window = {
      kind: 'window' as const,
      aggregation: countingOnes(bindAggregation({ FuncCall: call }, alias, binder)),
      name: name === 'nth_value' && integerIn(call.args?.[1]) === 1 ? 'first_value' : name,
      partition: partitionClause.flatMap(fieldsOf).map((node) => steps.exact(node)),
      order: sortKeys(orderClause, (node) => (needsOrder && 'A_Const' in node ? coalesce(node) : node)),
      frame,
    };
    steps.add((input) => onTop(input, { ...window, ...required(this.tieBreakers)(window) }));
    return window;
  }
}

/** PARTITION BY (a, b) is PARTITION BY a, b, and a constant parts nothing. */
function fieldsOf(node: Node): Node[] {
  if ('RowExpr' in node) return (node.RowExpr.args ?? []).flatMap(fieldsOf);
  return 'A_Const' in node ? [] : [node];
}

/** A frame takes the least and the greatest of its members, which not every type that can be counted has. */
function countingOnes(aggregation: Aggregation): Aggregation {
  const { kind, argument, isDistinct } = aggregation;
  if (kind !== 'count' || isDistinct || 'A_Const' in argument) return aggregation;
  return { ...aggregation, argument: onlyWhen(valueTest(argument), integer(1)) };
}

/** The bits are the FRAMEOPTION constants of Postgres's parsenodes.h. */
function frameOf(
  { frameOptions = 0, startOffset, endOffset }: WindowDef,
  location: number | undefined,
): Frame {
  // EXCLUDE TIES is the highest bit that we know.
  if (frameOptions >= 0x40000) throw refusal('this kind of window frame', location);
  const has = (bit: number): boolean => (frameOptions & bit) !== 0;
  const end = (offset: Node | undefined, current: number, preceding: number): FrameEnd =>
    offset
      ? { kind: has(preceding) ? 'PRECEDING' : 'FOLLOWING', offset }
      : { kind: has(current) ? 'CURRENT ROW' : 'UNBOUNDED' };
  return {
    mode: has(0x4) ? 'ROWS' : has(0x8) ? 'GROUPS' : 'RANGE',
    start: end(startOffset, 0x200, 0x800),
    end: end(endOffset, 0x400, 0x1000),
    exclude: has(0x8000) ? 'CURRENT ROW' : has(0x10000) ? 'GROUP' : has(0x20000) ? 'TIES' : undefined,
  };
}
