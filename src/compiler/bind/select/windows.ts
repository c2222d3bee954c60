import type { FuncCall, Node, WindowDef } from '@pgsql/types';
import { notSingleBlock, refusal, required } from '../../faults.js';
import { attributesIn, readsRange, ref } from '../../ir/attributes.js';
import type { Aggregation, Frame, FrameEnd, Operator, Window } from '../../ir/operators.js';
import { valuesOf } from '../../ir/tree.js';
import { hasValue, integer, onlyWhen } from '../../parse/build.js';
import { builtinName, callName, fingerprint, transform } from '../../parse/tree.js';
import { bindAggregation } from '../grouping/aggregate.js';
import type { Binder } from './binder.js';
import { sortKeys } from './order.js';
import type { Steps } from './subqueries.js';

/** Takes the window functions out of a SELECT's expressions, and makes an operator of each. */
export class Windows {
  /** Set once the SELECT's outputs are known, which is before the steps are applied. */
  ties: readonly Node[] = [];
  private readonly found = new Map<string, Omit<Window, 'input' | 'outputs' | 'ties'>>();

  constructor(
    private readonly binder: Binder,
    private readonly steps: Steps,
    /** Gives a window of the WINDOW clause, bound. */
    private readonly named: (name: string) => WindowDef,
  ) {}

  get isEmpty(): boolean {
    return this.found.size === 0;
  }

  lift(expression: Node, name?: string): Node {
    return transform(expression, (node) => {
      if ('SelectStmt' in node) return node;
      if (!('FuncCall' in node) || !node.FuncCall.over) return undefined;
      const key = fingerprint(node);
      const window = this.found.get(key) ?? this.add(node.FuncCall, node === expression ? name : undefined);
      this.found.set(key, window);
      return ref(window.aggregation.attribute, node.FuncCall.location);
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
      const isFromStart = name === 'first_value' && frame.start.kind === 'UNBOUNDED';
      const isWhole = isFromStart || (frame.start.kind === 'UNBOUNDED' && frame.end.kind === 'UNBOUNDED');
      if (!readsPeersAlike || frame.exclude || (frame.mode === 'ROWS' && !isWhole)) return false;
      const ordering = isWhole && !/rank|cume_dist/.test(name ?? '') ? [] : valuesOf(order);
      return [...partition, ...ordering].every((node) => given.has(fingerprint(node)));
    });
  }

  private add(
    { over, ...call }: FuncCall,
    alias: string | undefined,
  ): Omit<Window, 'input' | 'outputs' | 'ties'> {
    const { binder, steps } = this;
    if (binder.isStrong) throw notSingleBlock(`the window function ${callName(call)}`, call.location);
    const { partitionClause = [], orderClause, ...framing } = this.completed(required(over));
    if (readsRange([framing.startOffset, framing.endOffset]))
      throw refusal('a window frame whose size is an aggregate', call.location);
    const window = {
      kind: 'window' as const,
      aggregation: countingOnes(bindAggregation({ FuncCall: call }, alias, binder)),
      name: builtinName(call.funcname),
      partition: partitionClause.filter((node) => !('A_Const' in node)).map((node) => steps.exact(node)),
      order: sortKeys(orderClause),
      frame: frameOf(framing),
    };
    steps.add((input): Operator => ({
      ...window,
      input,
      ties: this.ties,
      outputs: [...input.outputs, window.aggregation.attribute],
    }));
    return window;
  }

  private completed(window: WindowDef, isReference = true): WindowDef {
    if (window.name && isReference) return this.completed(this.named(window.name), false);
    if (!window.refname) return window;
    const { partitionClause, orderClause } = this.completed(this.named(window.refname), false);
    return { ...window, partitionClause, orderClause: window.orderClause ?? orderClause };
  }
}

/** A frame takes the least and the greatest of its members, which not every type that can be counted has. */
function countingOnes(aggregation: Aggregation): Aggregation {
  const { kind, argument, isDistinct } = aggregation;
  if (kind !== 'count' || isDistinct || 'A_Const' in argument) return aggregation;
  return { ...aggregation, argument: onlyWhen(hasValue(argument), integer(1)) };
}

/** The bits are the FRAMEOPTION constants of Postgres's parsenodes.h. */
function frameOf({ frameOptions = 0, startOffset, endOffset }: WindowDef): Frame {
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
