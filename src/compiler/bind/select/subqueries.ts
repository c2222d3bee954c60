import type { Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import { notSingleBlock, refusal } from '../../faults.js';
import { readsRange, ref, refsTo, type Attribute } from '../../ir/attributes.js';
import { aggregate, enumerate, filter, join, project } from '../../ir/build.js';
import { builtinCall, coalesce, isNull, rowOf, textValue } from '../../ir/expressions.js';
import type { JoinType, Operator } from '../../ir/operators.js';
import { orderOf } from '../../ir/tree.js';
import { partition } from '../../lists.js';
import type { Scope } from '../../names/scope.js';
import { allOf, anyOf, boolean, caseOf, nameList, negation, nullValue } from '../../parse/build.js';
import {
  builtinName,
  conjunctsOf,
  connectedBy,
  findNode,
  fingerprint,
  locationOf,
  selectIn,
  transform,
} from '../../parse/tree.js';
import type { Context, Subquery } from '../context.js';
import { requireOwnAggregates } from '../expressions/opaque.js';
import { guardOf, mapLazyParts, whereReached, type Skips } from '../expressions/reach.js';
import { inOrder } from '../grouping/aggregate.js';
import { asTable, type Binder } from './binder.js';
import { requireScalars } from './set-returning.js';

/** Stands for a subquery over a table with a declared key. */
interface Placeholder {
  readonly index: number;
  /** The bound left side of IN, ANY or ALL. */
  readonly test: Node | undefined;
}

/** `reached` is the column that says whether Postgres would evaluate it. */
type Deferred = Subquery & Placeholder & { readonly skips?: Skips; readonly reached?: Attribute | undefined };

/** Holds a SELECT's subqueries until it is known whether they are evaluated before its grouping or after. */
export class DeferredSubqueries {
  private readonly links: Subquery[] = [];

  /** Returns a node that stands for it. Equal subqueries get equal nodes, so GROUP BY can match them. */
  add(subquery: Subquery, test: Node | undefined): Node {
    const text = fingerprint(subquery.link);
    const known = this.links.findIndex(({ link, scope, nullIsFalse }) => {
      return scope === subquery.scope && nullIsFalse === subquery.nullIsFalse && fingerprint(link) === text;
    });
    const placeholder: Placeholder = { index: known >= 0 ? known : this.links.push(subquery) - 1, test };
    return { Subquery: placeholder } as unknown as Node;
  }

  find(node: Node | undefined): Deferred | undefined {
    const placeholder = (node as { Subquery?: Placeholder } | undefined)?.Subquery;
    return placeholder && { ...required(this.links[placeholder.index]), ...placeholder };
  }

  readonly isIn = (expression: Node): boolean => !!findNode(expression, (node) => !!this.find(node));

  /** Puts a value in for each subquery of an expression, given what makes Postgres skip it. */
  replace(expression: Node, valueOf: (subquery: Deferred) => Node, skips?: Skips): Node {
    return transform(expression, (node) => {
      if (!this.isIn(node)) return node;
      const subquery = this.find(node);
      if (subquery) return valueOf({ ...subquery, skips });
      return mapLazyParts(node, skips, (part, own) => this.replace(part, valueOf, own));
    });
  }
}

/** What binds the clauses of one SELECT. `context` hands its subqueries to `deferred`. */
export interface Tools {
  readonly binder: Binder;
  readonly context: Context;
  readonly deferred: DeferredSubqueries;
}

/** Operators to put on top of some rows, among them the joins that subqueries amount to. */
export class Steps {
  private readonly steps: ((input: Operator) => Operator)[] = [];
  private readonly values = new Map<string, Node>();

  constructor(
    private readonly binder: Binder,
    private readonly deferred = new DeferredSubqueries(),
    /** What a subquery sees of its SELECT's columns here. */
    private readonly visible: (scope: Scope) => Scope = (scope) => scope,
    /** Takes the window functions out of what a subquery is compared with, or guarded by. */
    private readonly liftWindows: (expression: Node) => Node = (expression) => expression,
  ) {}

  add(step: (input: Operator) => Operator): void {
    this.steps.push(step);
  }

  /** Applies the steps so far, and forgets them. */
  applyTo(input: Operator): Operator {
    return this.steps.splice(0).reduce((operator, step) => step(operator), input);
  }

  /** The expression, with attributes in place of its subqueries. */
  resolve(expression: Node, outer?: Skips): Node {
    const valueOf = (subquery: Deferred): Node => {
      const guard = guardOf(subquery.skips);
      const keyFor = (some?: Node): string =>
        fingerprint({ index: subquery.index, test: subquery.test, some });
      const known = this.values.get(keyFor()) ?? this.values.get(keyFor(guard));
      if (known) return known;
      const reached = guard && this.binder.attributes.define('is_reached', this.liftWindows(guard));
      if (reached) this.add((input) => project(input, [reached]));
      const value = this.valueOf({ ...subquery, reached: reached?.attribute });
      this.values.set(keyFor(guard), value);
      return value;
    };
    return this.deferred.replace(expression, valueOf, outer);
  }

  /** An exact expression with the same value, for grouping or partitioning by. */
  exact(value: Node, name = 'value'): Node {
    if (!readsRange(value)) return value;
    const definition = { attribute: this.binder.attributes.add(name, false), value };
    this.add((input) => enumerate(input, definition));
    return ref(definition.attribute, locationOf(value));
  }

  /** WHERE or HAVING. The plain conjuncts go first, since they may guard a subquery. */
  filter(conjuncts: readonly Node[]): void {
    const [later, plain] = partition(conjuncts, this.deferred.isIn);
    this.add((input) => filter(input, plain));
    for (const conjunct of later) {
      if (this.joinAsFilter(conjunct)) continue;
      const condition = this.resolve(conjunct);
      this.add((input) => filter(input, [condition]));
    }
  }

  /** WHERE x NOT IN (SELECT y …)  →  an anti join on x = y, and others on what makes that NULL. */
  private joinAsFilter(conjunct: Node): boolean {
    const [negated] = connectedBy('NOT_EXPR', conjunct) ?? [];
    const subquery = this.deferred.find(negated ?? conjunct);
    const type = subquery?.link.subLinkType;
    if (!subquery || !['EXISTS_SUBLINK', 'ANY_SUBLINK', 'ALL_SUBLINK'].includes(type ?? '')) return false;
    const { right, witness, doubts } = this.quantified(subquery);
    const wantsWitness = (type === 'ALL_SUBLINK') === !!negated;
    for (const condition of wantsWitness ? [witness] : [witness, ...doubts]) {
      this.join(wantsWitness ? 'semi' : 'anti', right, condition, subquery);
    }
    return true;
  }

  private valueOf(subquery: Deferred): Node {
    const { subLinkType, location } = subquery.link;
    if (subLinkType === 'EXPR_SUBLINK' || subLinkType === 'ARRAY_SUBLINK') return this.scalar(subquery);
    if (subLinkType === 'ROWCOMPARE_SUBLINK') {
      const { right, witness } = this.quantified(subquery);
      this.join('single', right, [], subquery);
      return allOf(witness);
    }
    if (!/^(EXISTS|ANY|ALL)_/.test(subLinkType ?? '')) throw refusal('this kind of subquery', location);
    const { right, witness, doubts } = this.quantified(subquery);
    const found = this.join('mark', right, witness, subquery);
    const isAll = subLinkType === 'ALL_SUBLINK';
    if (doubts.length === 0 || (subquery.nullIsFalse && !isAll)) return found;
    return caseOf([
      [found, boolean(!isAll)],
      [anyOf(doubts.map((doubt) => this.join('mark', right, doubt, subquery))), nullValue],
      [boolean(true), boolean(isAll)],
    ]);
  }

  private scalar(subquery: Deferred): Node {
    const { subLinkType, location } = subquery.link;
    const { operator, columns } = this.bind(subquery);
    const column = required(columns[0]);
    if (subLinkType === 'EXPR_SUBLINK') {
      this.join('single', operator, [], subquery);
      return ref(column, location);
    }
    const argument = ref(column);
    const attribute = this.binder.attributes.add('array', true);
    const gather = inOrder(builtinCall('array_agg', argument), orderOf(operator));
    const aggregations = [{ attribute, kind: 'other' as const, argument, call: gather }];
    const array = aggregate({ input: operator, keys: [], aggregations });
    this.join('single', array, [], subquery);
    return coalesce(ref(attribute, location), textValue('{}'));
  }

  /**
   * A row that meets `witness` decides the result: EXISTS and ANY are then true, and ALL false. Failing that,
   * a row that meets one of `doubts` makes it NULL.
   */
  private quantified(subquery: Deferred): { right: Operator; witness: Node[]; doubts: Node[][] } {
    const { operator: right, columns } = this.bind(subquery);
    const { skips } = subquery;
    if (!subquery.test) return { right, witness: [], doubts: [] };
    const { operName = nameList('='), subLinkType, location } = subquery.link;
    const test = this.liftWindows(whereReached(this.resolve(subquery.test, skips), guardOf(skips)));
    requireScalars(test, this.binder);
    const compare = (lexpr: Node, rexpr: Node, name = operName): Node => ({
      A_Expr: { kind: 'AEXPR_OP', name, lexpr, rexpr, location },
    });
    const symbol = builtinName(operName) ?? '';
    const isAll = subLinkType === 'ALL_SUBLINK';
    const values = refsTo(columns);
    const fields = 'RowExpr' in test ? (test.RowExpr.args ?? []) : [test];
    const equal = allOf(values.map((value, index) => compare(required(fields[index]), value, nameList('='))));
    const written = compare(test, 'RowExpr' in test ? rowOf(values) : required(values[0]));
    const witness = symbol === (isAll ? '<>' : '=') ? equal : isAll ? negation(written) : written;
    // These are NULL just where an operand is, and two tests of one side each need no join of all pairs.
    const isStrict = !('RowExpr' in test) && /^(=|<>|[<>]=?|!?~~\*?)$/.test(symbol);
    const doubts = (isStrict ? [...values, ...fields] : [witness]).map((operand) => [isNull(operand)]);
    return { right, witness: conjunctsOf(witness), doubts };
  }

  private join(type: JoinType, right: Operator, conditions: Node[], { link, reached }: Deferred): Node {
    const { location } = link;
    const mark = type === 'mark' ? this.binder.attributes.add('is_found', false) : undefined;
    this.add((input) => join(type, input, right, conditions, { mark, location, reached }));
    return mark ? ref(mark, location) : boolean(true);
  }

  private bind({ link, scope }: Deferred): ReturnType<typeof asTable> {
    const query = required(selectIn(link.subselect));
    if (this.binder.isStrong)
      throw notSingleBlock('a subquery that is compared or selected as a value', link.location);
    requireOwnAggregates(query, link.location, this.binder);
    return asTable(this.binder.select(query, this.visible(scope)), this.binder);
  }
}
