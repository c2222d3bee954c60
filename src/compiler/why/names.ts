import type { Node } from '@pgsql/types';
import { required, SqlState, StarchaseError } from '../../errors.js';
import { Names } from '../../sql-text/identifiers.js';
import type { Plan } from '../compile.js';
import { asAttribute, attributesIn, includes, substitute, type Attribute } from '../ir/attributes.js';
import { aggregateCall } from '../ir/block.js';
import type { OperatorTree } from '../ir/operators.js';
import { operatorsIn } from '../ir/tree.js';
import { print } from '../parse/print.js';
import { builtinName } from '../parse/tree.js';
import { canConflict, partsOf, type WhyPart } from './parts.js';

interface PartNames {
  readonly groupBy: readonly string[];
  /** `name` is for programs, and `title` for people. */
  readonly aggregates: readonly { readonly name: string; readonly title: string }[];
}

export type NamedPart = WhyPart & PartNames;

/** The parts of a query that `why` weighs, one statement each. */
export function namedParts(plan: Plan): NamedPart[] {
  const parts = partsOf(plan);
  if (parts.length === 0) {
    throw new StarchaseError(SqlState.refused, 'why cannot explain a query that only lists rows', {
      hint: 'Add an aggregate such as count(*), and a GROUP BY.',
    });
  }
  return (parts.some(canConflict) ? parts.filter(canConflict) : parts).map((part) => {
    const { groupBy, aggregates } = namesOfPart(plan.query, part);
    const names = new Names();
    return { ...part, aggregates, groupBy: groupBy.map((name) => names.fresh(name)) };
  });
}

/** A grouping column or an aggregate goes by the name of its output, or else by its SQL. */
function namesOfPart(query: OperatorTree, { block, kind }: WhyPart): PartNames {
  const outputs = outputsOf(query);
  const outputName = (attribute: Attribute, unwrap = (value: Node): Node => value): string | undefined =>
    outputs.find(({ value }) => asAttribute(unwrap(value))?.id === attribute.id)?.name;
  const { keys, keyNames, aggregates } = block.groups;
  return {
    groupBy: (kind === 'rows' ? [] : keys).map(
      (key, index) =>
        outputName(required(block.keys[index])) ??
        (kind === 'whole' ? print(key) : required(keyNames[index])),
    ),
    aggregates: aggregates.map((aggregate, index) => {
      const attribute = required(block.aggregates[index]);
      const call = aggregateCall(aggregate, print(aggregate.argument)).replace(/^count\(1\)$/, 'count(*)');
      const name = outputName(attribute) ?? (kind === 'whole' ? call : aggregate.name);
      // The figures are the aggregate's own, so `sum(cents) / 100 AS euros` is titled euros_sum.
      const reader = outputs.find(
        ({ name, value }) => name !== '?column?' && includes(attributesIn(value), attribute),
      );
      const title =
        outputName(attribute) ??
        outputName(attribute, asShown) ??
        (reader && `${reader.name}_${aggregate.kind}`);
      return { name, title: kind === 'rows' ? name : (title ?? name) };
    }),
  };
}

/** The query's columns, with what projections compute put in. */
function outputsOf({ input, columns }: OperatorTree): { name: string; value: Node }[] {
  const definitions = new Map(
    operatorsIn(input).flatMap((operator) =>
      operator.kind === 'project'
        ? operator.definitions.map(({ attribute, value }) => [attribute.id, value] as const)
        : [],
    ),
  );
  // Two levels are enough for a title, and each further one could double the size.
  const expand = (value: Node, depth: number): Node =>
    substitute(value, ({ id }) => {
      const defined = definitions.get(id);
      return defined && (depth > 0 || asAttribute(defined))
        ? expand(defined, depth - Number(!asAttribute(defined)))
        : undefined;
    });
  return columns.map(({ name, value }) => ({ name, value: expand(value, 2) }));
}

/** Strips what only formats a value: a cast, rounding, or a default for NULL. */
function asShown(value: Node): Node {
  const inner =
    'TypeCast' in value
      ? value.TypeCast.arg
      : 'CoalesceExpr' in value
        ? value.CoalesceExpr.args?.[0]
        : 'FuncCall' in value && builtinName(value.FuncCall.funcname) === 'round'
          ? value.FuncCall.args?.[0]
          : undefined;
  return inner ? asShown(inner) : value;
}
