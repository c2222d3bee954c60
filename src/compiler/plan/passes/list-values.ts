import type { Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import { asAttribute, includes, originOf, readsRange, ref, type Attribute } from '../../ir/attributes.js';
import { definedBy, enumerate, join, onTop, project, withAggregations } from '../../ir/build.js';
import type { Aggregate, Enumerate, Operator } from '../../ir/operators.js';
import { mapInputs, rewrite } from '../../ir/tree.js';
import { fingerprint, transform } from '../../parse/tree.js';
import { hasChoices, stepOf } from '../listing.js';
import { Measures } from '../measure.js';
import { addAttribute, onTree, type Planning } from './planning.js';

/**
 * To group by a range, its values are listed. Those of most expressions cannot be, but those of their parts can: a
 * min or a max is one of its members, and a count is an integer. The rest is then computed from exact values.
 *
 *   GROUP BY date_trunc('month', min(at))  →  GROUP BY date_trunc('month', each `at` that may be the least)
 *   GROUP BY floor(total / 100) * 100      →  GROUP BY (each value of floor(total / 100)) * 100
 */
export const listValues = onTree((root, planning) => {
  const measures = new Measures(planning.types);
  const copies = new Map<string, Attribute>();
  return rewrite(root, (operator) => {
    if (operator.kind !== 'enumerate') return undefined;
    const { input, definition } = operator;
    if (hasChoices(measures.of(definition.value))) return undefined;
    // Members are fewer than the values between two ends.
    for (const byMembersAlone of [true, false]) {
      const listed = new Lister(planning, measures, copies, byMembersAlone).exact(definition.value, input);
      if (listed) return project(listed.rows, [{ ...definition, value: listed.value }]);
    }
    return undefined;
  });
});

/** An exact expression, and the rows that have what it reads. */
interface Listed {
  readonly rows: Operator;
  readonly value: Node;
}

class Lister {
  constructor(
    private readonly planning: Planning,
    private readonly measures: Measures,
    /** Two places that read one range must agree on its value. */
    private readonly copies: Map<string, Attribute>,
    private readonly byMembersAlone: boolean,
  ) {}

  exact(expression: Node, input: Operator): Listed | undefined {
    let rows: Operator | undefined = input;
    // The arm of a CASE may fail if it is computed alone.
    const within = (tree: Node, isGuarded: boolean): Node =>
      transform(tree, (node) => {
        if (!rows || !readsRange(node)) return node;
        const known = this.copies.get(fingerprint(node));
        if (known && includes(rows.outputs, known)) return ref(known);
        const attribute = asAttribute(node);
        const listed: Listed | undefined =
          (attribute && this.atOrigin(attribute, rows)) ??
          (attribute || !isGuarded ? this.betweenEnds(node, rows) : undefined);
        if (listed || attribute) {
          rows = listed?.rows;
          return listed?.value ?? node;
        }
        return !isGuarded && ('CaseExpr' in node || 'BoolExpr' in node) ? within(node, true) : undefined;
      });
    const value = within(expression, false);
    return rows && { rows, value };
  }

  private betweenEnds(value: Node, rows: Operator): Listed | undefined {
    const type = this.planning.types.find(value);
    if (!type || this.byMembersAlone) return undefined;
    const measure = this.measures.of(value);
    if (!hasChoices(measure) && (measure.kind === 'opaque' || !stepOf(value, type))) return undefined;
    const attribute = addAttribute(asAttribute(value)?.name ?? 'value', false, type, this.planning);
    this.copies.set(fingerprint(value), attribute);
    return { rows: enumerate(rows, { attribute, value }), value: ref(attribute) };
  }

  private atOrigin(range: Attribute, rows: Operator): Listed | undefined {
    const copy = addAttribute(range.name, false, this.planning.types.ofAttribute(range), this.planning);
    const changed = this.withCopy(range, copy, rows);
    if (changed) this.copies.set(fingerprint(ref(range)), copy);
    return changed && { rows: changed, value: ref(copy) };
  }

  /** The same rows, with an exact copy of a range that is made where the range is. */
  private withCopy(range: Attribute, copy: Attribute, rows: Operator): Operator | undefined {
    if (rows.kind === 'aggregate') return this.amongMembers(range, copy, rows);
    if (rows.kind === 'join' && rows.mark?.id !== range.id) {
      const { type, left, right, conditions } = rows;
      const isLeft = includes(left.outputs, range);
      const side = this.withCopy(range, copy, isLeft ? left : right);
      if (!side) return undefined;
      if (isLeft) return join(type, side, right, conditions, rows);
      // A lookup's partner has no alternatives.
      return join(type === 'lookup' ? 'inner' : type, left, side, conditions, rows);
    }
    if (!('input' in rows) || rows.kind === 'distinct' || rows.kind === 'domain') return undefined;
    if (!includes(definedBy(rows), range)) {
      const input = this.withCopy(range, copy, rows.input);
      return input && mapInputs(rows, () => input);
    }
    if (rows.kind !== 'project') return undefined;
    const listed = this.exact(required(originOf(rows.definitions, range)).value, rows.input);
    if (!listed) return undefined;
    const definitions = [...rows.definitions, { attribute: copy, value: listed.value }];
    return onTop(listed.rows, { ...rows, definitions });
  }

  private amongMembers(range: Attribute, copy: Attribute, groups: Aggregate): Enumerate | undefined {
    const { kind = '', argument } = originOf(groups.aggregations, range) ?? {};
    const type = this.planning.types.ofAttribute(range);
    if (!argument || readsRange(argument) || !['min', 'max', 'any'].includes(kind)) return undefined;
    // Equal intervals may be spelt apart, as '1 day' and '24 hours' are.
    if (type.isUnordered || type.isArray || type.isComposite || type.name === 'interval') return undefined;
    const list = { name: `_${type.name}`, sql: `${type.sql}[]`, isArray: true };
    const among = addAttribute(`${range.name}_members`, false, list, this.planning);
    const input = withAggregations(groups, [
      { attribute: among, kind: 'members', argument, isDistinct: true },
    ]);
    const definition = { attribute: copy, value: ref(range) };
    return { kind: 'enumerate', input, definition, among, outputs: [...groups.outputs, copy] };
  }
}
