import type { Node, SubLink } from '@pgsql/types';
import { notSingleBlock, refusal, required } from '../../faults.js';
import { readsRange, ref, type Attribute } from '../../ir/attributes.js';
import { aggregate, enumerate, filter, join, project } from '../../ir/build.js';
import { call, coalesce, isNull } from '../../ir/expressions.js';
import { isPartial } from '../../ir/fallible.js';
import type { JoinType, Operator } from '../../ir/operators.js';
import { orderOf } from '../../ir/tree.js';
import { allOf, anyOf, boolean, caseOf, nameList, not, nullValue, onlyWhen } from '../../parse/build.js';
import {
  builtinName,
  conjunctsOf,
  findNode,
  fingerprint,
  locationOf,
  selectIn,
  transform,
} from '../../parse/tree.js';
import { isReached, mapLazyParts, type Skips } from '../expressions/reach.js';
import { inOrder } from '../grouping/aggregate.js';
import type { Scope } from '../../names/scope.js';
import { asTable, type Binder } from './binder.js';
import { requireScalars } from './expansion.js';

/** A subquery over a table with a declared key, in an expression. */
export interface Deferred {
  readonly link: SubLink;
  readonly scope: Scope;
  readonly nullIsFalse: boolean;
}

interface Placeholder {
  readonly index: number;
  /** The bound left side of IN, ANY or ALL. */
  readonly test: Node | undefined;
}

/** Holds a SELECT's subqueries until it is known whether they are evaluated before its grouping or after. */
export class DeferredSubqueries {
  private readonly links: Deferred[] = [];

  /** Returns a node that stands for it. Equal subqueries get equal nodes, so GROUP BY can match them. */
  add(deferred: Deferred, test: Node | undefined): Node {
    const text = fingerprint(deferred.link);
    const known = this.links.findIndex(({ link, scope, nullIsFalse }) => {
      return scope === deferred.scope && nullIsFalse === deferred.nullIsFalse && fingerprint(link) === text;
    });
    const placeholder: Placeholder = { index: known >= 0 ? known : this.links.push(deferred) - 1, test };
    return { Subquery: placeholder } as unknown as Node;
  }

  find(node: Node | undefined): (Deferred & Placeholder) | undefined {
    const placeholder = (node as { Subquery?: Placeholder } | undefined)?.Subquery;
    return placeholder && { ...required(this.links[placeholder.index]), ...placeholder };
  }

  readonly isIn = (expression: Node): boolean => !!findNode(expression, (node) => !!this.find(node));

  /** Puts a value in for each subquery of an expression, given what makes Postgres skip it. */
  replace(
    expression: Node,
    valueOf: (subquery: Deferred & Placeholder, skips: Skips) => Node,
    skips: Skips = [],
  ): Node {
    return transform(expression, (node) => {
      if (!this.isIn(node)) return node;
      const subquery = this.find(node);
      if (subquery) return valueOf(subquery, skips);
      return mapLazyParts(node, skips, (part) => this.replace(part, valueOf, skips));
    });
  }
}

type Subquery = Deferred & Placeholder & { readonly skips?: Skips; readonly reached?: Attribute | undefined };

/** The left side of IN becomes a key of the join, which is computed for every row. */
function whereReached(test: Node, skips: Skips): Node {
  if ('RowExpr' in test)
    return {
      RowExpr: { ...test.RowExpr, args: test.RowExpr.args?.map((field) => whereReached(field, skips)) },
    };
  return skips.length > 0 && isPartial(test, {}) ? onlyWhen(isReached(skips), test) : test;
}

/** Operators to put on top of some rows, among them the joins that subqueries amount to. */
export class Steps {
  private readonly steps: ((input: Operator) => Operator)[] = [];
  private readonly values = new Map<string, Node>();
  /** Takes the window functions out of what a subquery is compared with, or guarded by. */
  liftWindows = (expression: Node): Node => expression;

  constructor(
    private readonly binder: Binder,
    private readonly deferred: DeferredSubqueries,
    /** What a subquery sees of its SELECT's columns here. */
    private readonly visible: (scope: Scope) => Scope = (scope) => scope,
  ) {}

  add(step: (input: Operator) => Operator): void {
    this.steps.push(step);
  }

  /** Applies the steps so far, and forgets them. */
  applyTo(input: Operator): Operator {
    return this.steps.splice(0).reduce((operator, step) => step(operator), input);
  }

  /** The expression, with attributes in place of its subqueries. */
  resolve(expression: Node, outer: Skips = []): Node {
    const valueOf = (subquery: Subquery, skips: Skips): Node => {
      const keyFor = (some: Skips): string => fingerprint([subquery.index, subquery.test ?? null, some]);
      const known = this.values.get(keyFor([])) ?? this.values.get(keyFor(skips));
      if (known) return known;
      const reached =
        skips.length > 0
          ? this.binder.attributes.define('is_reached', this.liftWindows(isReached(skips)))
          : undefined;
      if (reached) this.add((input) => project(input, [reached]));
      const value = this.valueOf({ ...subquery, skips, reached: reached?.attribute });
      this.values.set(keyFor(skips), value);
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
    const hasSubquery = this.deferred.isIn;
    this.add((input) =>
      filter(
        input,
        conjuncts.filter((conjunct) => !hasSubquery(conjunct)),
      ),
    );
    for (const conjunct of conjuncts.filter(hasSubquery)) {
      if (this.joinAsFilter(conjunct)) continue;
      const condition = this.resolve(conjunct);
      this.add((input) => filter(input, [condition]));
    }
  }

  /** WHERE x NOT IN (SELECT y …)  →  an anti join on x = y, and others on what makes that NULL. */
  private joinAsFilter(conjunct: Node): boolean {
    const isNegated = 'BoolExpr' in conjunct && conjunct.BoolExpr.boolop === 'NOT_EXPR';
    const subquery = this.deferred.find(isNegated ? conjunct.BoolExpr.args?.[0] : conjunct);
    const type = subquery?.link.subLinkType;
    if (!subquery || !['EXISTS_SUBLINK', 'ANY_SUBLINK', 'ALL_SUBLINK'].includes(type ?? '')) return false;
    const { right, witness, doubts } = this.quantified(subquery);
    const wantsWitness = (type === 'ALL_SUBLINK') === isNegated;
    for (const condition of wantsWitness ? [witness] : [witness, ...doubts]) {
      this.join(wantsWitness ? 'semi' : 'anti', right, condition, subquery);
    }
    return true;
  }

  private valueOf(subquery: Subquery): Node {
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

  private scalar(subquery: Subquery): Node {
    const { subLinkType, location } = subquery.link;
    const { operator, columns } = this.bind(subquery);
    const column = required(columns[0]);
    if (subLinkType === 'EXPR_SUBLINK') {
      this.join('single', operator, [], subquery);
      return ref(column, location);
    }
    const argument = ref(column);
    const attribute = this.binder.attributes.add('array', true);
    const gather = inOrder(call('array_agg', argument), orderOf(operator));
    const aggregations = [{ attribute, kind: 'other' as const, argument, call: gather }];
    const array = aggregate({ input: operator, keys: [], aggregations });
    this.join('single', array, [], subquery);
    return coalesce(ref(attribute, location), { A_Const: { sval: { sval: '{}' } } });
  }

  /**
   * A row that meets `witness` decides the result: EXISTS and ANY are then true, and ALL false. Failing that,
   * a row that meets one of `doubts` makes it NULL.
   */
  private quantified(subquery: Subquery): { right: Operator; witness: Node[]; doubts: Node[][] } {
    const { operator: right, columns } = this.bind(subquery);
    const { skips = [] } = subquery;
    if (!subquery.test) return { right, witness: [], doubts: [] };
    const { operName = nameList('='), subLinkType, location } = subquery.link;
    const test = this.liftWindows(whereReached(this.resolve(subquery.test, skips), skips));
    requireScalars(test, this.binder);
    const compare = (lexpr: Node, rexpr: Node, name = operName): Node => ({
      A_Expr: { kind: 'AEXPR_OP', name, lexpr, rexpr, location },
    });
    const symbol = builtinName(operName) ?? '';
    const isAll = subLinkType === 'ALL_SUBLINK';
    const values = columns.map((column) => ref(column));
    const fields = 'RowExpr' in test ? (test.RowExpr.args ?? []) : [test];
    const equal = allOf(values.map((value, index) => compare(required(fields[index]), value, nameList('='))));
    const row: Node = { RowExpr: { args: values, row_format: 'COERCE_EXPLICIT_CALL' } };
    const written = compare(test, 'RowExpr' in test ? row : required(values[0]));
    const witness = symbol === (isAll ? '<>' : '=') ? equal : isAll ? not(written) : written;
    // These are NULL just where an operand is, and two tests of one side each need no join of all pairs.
    const isStrict = !('RowExpr' in test) && /^(=|<>|[<>]=?|!?~~\*?)$/.test(symbol);
    const doubts = (isStrict ? [...values, ...fields] : [witness]).map((operand) => [isNull(operand)]);
    return { right, witness: conjunctsOf(witness), doubts };
  }

  private join(type: JoinType, right: Operator, conditions: Node[], { link, reached }: Subquery): Node {
    const { location } = link;
    const mark = type === 'mark' ? this.binder.attributes.add('is_found', false) : undefined;
    this.add((input) => join(type, input, right, conditions, { mark, location, reached }));
    return mark ? ref(mark, location) : boolean(true);
  }

  private bind({ link, scope }: Subquery): ReturnType<typeof asTable> {
    const { classifier, isStrong } = this.binder;
    const query = required(selectIn(link.subselect));
    if (isStrong) throw notSingleBlock('a subquery that is compared or selected as a value', link.location);
    if (classifier.aggregatesOuterColumns(query)) {
      const construct = 'an aggregate of outer columns inside a subquery';
      throw refusal(construct, link.location, 'Move it out of the subquery.');
    }
    return asTable(this.binder.select(query, this.visible(scope)), this.binder);
  }
}
