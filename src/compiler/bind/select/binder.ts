import type { SelectStmt } from '@pgsql/types';
import { SqlState } from '../../../errors.js';
import { Fault } from '../../faults.js';
import { asAttribute, type Attribute, type Attributes, type Definition } from '../../ir/attributes.js';
import { onTop, project } from '../../ir/build.js';
import { typed } from '../../ir/expressions.js';
import type { Operator, Ordering, Output } from '../../ir/operators.js';
import type { Classifier } from '../../names/classifier.js';
import type { References } from '../../names/references.js';
import type { Scope } from '../../names/scope.js';
import type { Context } from '../context.js';

/** What the SELECTs of one statement share while they are bound. */
export interface Binder {
  readonly references: References;
  readonly classifier: Classifier;
  readonly attributes: Attributes;
  /** Strong answers are values rather than ranges, and are defined for single blocks only. */
  readonly isStrong: boolean;
  /** Why some aggregation is not a star block as it stands. */
  readonly obstacles: string[];
  /** Set once a column is shown because a declared key is grouped by, which Postgres itself would reject. */
  groupsByDeclaredKey: boolean;
  /** What each CTE's query can see: the query around its WITH, and not that around its name. */
  readonly aroundCtes: Map<SelectStmt, Scope | undefined>;
  newContext(): Context;
  /** `isTop` says that only wrappers stand between this SELECT and the answer. */
  select(select: SelectStmt, outer: Scope | undefined, isTop?: boolean): BoundSelect;
}

/** A SELECT whose outputs and ordering are still to be applied: where it stands decides how. */
export interface BoundSelect {
  readonly input: Operator;
  readonly columns: readonly Output[];
  readonly ordering?: Ordering | undefined;
}

export function withOrdering({ input, ordering }: BoundSelect): Operator {
  return ordering ? onTop(input, { kind: 'sort', ...ordering }) : input;
}

/** A SELECT as a table, with an attribute of its own for each output. */
export function asTable(
  bound: BoundSelect,
  { attributes }: Binder,
): { operator: Operator; columns: Attribute[] } {
  const input = withOrdering(bound);
  const definitions: Definition[] = [];
  const unused = new Map(input.outputs.map((attribute) => [attribute.id, attribute]));
  const columns = bound.columns.map(({ name, value }) => {
    const same = unused.get(asAttribute(value)?.id ?? 0);
    if (same && unused.delete(same.id)) return same;
    const definition = attributes.define(name, typed(value));
    definitions.push(definition);
    return definition.attribute;
  });
  return { operator: project(input, definitions), columns };
}

/** Tries the tight way to bind something, and if that is refused, the general one. */
export function tightOrElse<T>(binder: Binder, tight: () => T, general: (refusal: Fault) => T): T {
  try {
    return tight();
  } catch (error) {
    // A scan has a computed column whole, and does not see that GROUP BY names what it is computed from.
    const mayBeOwn =
      error instanceof Fault && [SqlState.refused, SqlState.grouping].some((code) => code === error.code);
    if (!mayBeOwn || binder.isStrong) throw error;
    return general(error);
  }
}
