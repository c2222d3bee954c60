import type { Node } from '@pgsql/types';
import {
  attributesIn,
  readsAny,
  readsOnly,
  readsRange,
  ref,
  type Attribute,
  type Attributes,
  type Definition,
} from '../../ir/attributes.js';
import { asEquality } from '../../ir/expressions.js';
import type { Aggregation, Operator, OperatorTree } from '../../ir/operators.js';
import { rewrite } from '../../ir/tree.js';
import { among, type Types, type ValueType } from '../../ir/types.js';
import type { References } from '../../names/references.js';

/** What the passes of one statement share. A pass declares the type of each attribute that it adds. */
export interface Planning {
  readonly references: References;
  readonly attributes: Attributes;
  readonly types: Types;
  /** Whether strings of different collations may meet. */
  readonly mixesCollations: boolean;
  /** Each block keeps just the aggregates that the user wrote in it, as strong answers and `why` need. */
  readonly isAsWritten: boolean;
}

/** From tree to tree. None changes what a query gives in any repair. */
export type Pass = (query: OperatorTree, planning: Planning) => OperatorTree;

export const onTree =
  (pass: (root: Operator, planning: Planning) => Operator): Pass =>
  (query, planning) => ({ ...query, input: pass(query.input, planning) });

type Rule<Kind> = (operator: Extract<Operator, { kind: Kind }>, planning: Planning) => Operator | undefined;

/** The pass that tries a rule on each operator of some kinds, inputs first. */
export function onEach<Kind extends Operator['kind']>(kinds: readonly Kind[], rule: Rule<Kind>): Pass {
  const fits = (at: Operator): at is Parameters<Rule<Kind>>[0] => kinds.some((kind) => kind === at.kind);
  return onTree((root, planning) => rewrite(root, (at) => (fits(at) ? rule(at, planning) : undefined)));
}

export function addAttribute(
  name: string,
  isRange: boolean,
  type: ValueType,
  { attributes, types }: Planning,
): Attribute {
  const attribute = attributes.add(name, isRange);
  types.declare(ref(attribute), type);
  return attribute;
}

export function define(name: string, value: Node, planning: Planning): Definition {
  return { attribute: addAttribute(name, readsRange(value), planning.types.of(value), planning), value };
}

/** Gives an aggregation a new attribute, and defines its old one by an expression over that. */
export function redefined(
  written: Aggregation,
  valueOf: (own: Node) => Node,
  planning: Planning,
): { aggregation: Aggregation; definition: Definition } {
  const { attribute } = written;
  const type = planning.types.ofAttribute(attribute);
  const aggregation = { ...written, attribute: addAttribute(attribute.name, true, type, planning) };
  const value = planning.types.declare(valueOf(ref(aggregation.attribute)), type);
  return { aggregation, definition: { attribute, value } };
}

const ALIKE = [among('int2', 'int4', 'int8', 'numeric'), among('text', 'varchar')];

/**
 * A condition `own = other`, where `own` is an exact expression over some attributes and `other` reads none of
 * them. It must tell values apart as GROUP BY `own` does, so that `other` finds one group at most.
 */
export function asKeyEquality(
  condition: Node,
  attributes: readonly Attribute[],
  { types, mixesCollations }: Planning,
): { own: Node; other: Node; nullsAreEqual: boolean } | undefined {
  const { sides = [], nullsAreEqual = false } = asEquality(condition) ?? {};
  const own = sides.find(
    (side) => attributesIn(side).length > 0 && readsOnly(side, attributes) && !readsRange(side),
  );
  const other = sides.find((side) => side !== own && !readsAny(side, attributes));
  const [a, b] = [own && types.find(own), other && types.find(other)];
  if (!own || !other || !a || !b || a.isUnordered) return undefined;
  // A copy has its original's collation.
  if (a.isCollatable && mixesCollations && !nullsAreEqual) return undefined;
  const agrees = a.name === b.name || b.name === 'unknown' || ALIKE.some((family) => family(a) && family(b));
  return agrees ? { own, other, nullsAreEqual } : undefined;
}

/** The conditions restated on new keys for the attributes that they read, if each that reads one is an equality. */
export function onKeys(
  conditions: readonly Node[],
  attributes: readonly Attribute[],
  planning: Planning,
): { keys: Definition[]; conditions: Node[] } | undefined {
  const keys: Definition[] = [];
  const restated = conditions.flatMap((condition): Node | [] => {
    if (!readsAny(condition, attributes)) return condition;
    const { own } = asKeyEquality(condition, attributes, planning) ?? {};
    if (!own || !('A_Expr' in condition)) return [];
    const key = define(attributesIn(own)[0]?.name ?? 'key', own, planning);
    keys.push(key);
    const side = condition.A_Expr.lexpr === own ? 'lexpr' : 'rexpr';
    return { A_Expr: { ...condition.A_Expr, [side]: ref(key.attribute) } };
  });
  return restated.length === conditions.length ? { keys, conditions: restated } : undefined;
}
