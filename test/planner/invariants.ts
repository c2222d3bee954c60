import type { Node } from '@pgsql/types';
import { type Attribute, attributesIn, includes, readsRange, ref } from '../../src/compiler/ir/attributes.js';
import { hasBlockRule, occurrencesOf } from '../../src/compiler/ir/block.js';
import { definedBy } from '../../src/compiler/ir/build.js';
import { asCell } from '../../src/compiler/ir/cells.js';
import { callIn } from '../../src/compiler/ir/expressions.js';
import { isWholePartition } from '../../src/compiler/ir/frames.js';
import type { Operator, OperatorTree } from '../../src/compiler/ir/operators.js';
import {
  aggregationsOf,
  expressionsOf,
  expressionsOfOrdering,
  inputsOf,
  testsExistence,
  valuesOf,
} from '../../src/compiler/ir/tree.js';
import { findNode } from '../../src/compiler/parse/tree.js';
import type { Planning } from '../../src/compiler/plan/passes/planning.js';

/** What holds of every operator tree. `done` names the passes that it has been through. */
export function faultsIn(query: OperatorTree, planning: Planning, done: readonly string[]): string[] {
  const faults = new Set<string>();
  const seen = new Map<number, Attribute>();

  /** `outer` is what the operator may read of the joins around it. */
  function visit(operator: Operator, outer: readonly Attribute[]) {
    const own = [
      ...faultsInReads(operator, outer),
      ...faultsInOutputs(operator),
      ...faultsInRanges(operator, planning),
      ...faultsInTypes(operator, planning),
      ...LEFTOVERS.filter(([pass, , test]) => done.includes(pass) && test(operator)).map(
        ([pass, what]) => `${pass} has left ${what}`,
      ),
    ];
    for (const attribute of [...operator.outputs, ...attributesIn(expressionsOf(operator))]) {
      const first = seen.get(attribute.id) ?? attribute;
      seen.set(attribute.id, first);
      if (first.isRange !== attribute.isRange) own.push(`${attribute.name} is a range only in some places`);
    }
    for (const fault of own) faults.add(`${operator.kind}: ${fault}`);
    inputsOf(operator).forEach((input, place) => {
      const isLateral = operator.kind === 'join' && place === 1 && !done.includes('decorrelate');
      visit(input, isLateral ? [...outer, ...operator.left.outputs] : outer);
    });
  }

  visit(query.input, []);
  const shown = [...valuesOf(query.columns), ...expressionsOfOrdering(query.ordering)];
  for (const fault of unavailable(shown, query.input.outputs)) faults.add(`answer: ${fault}`);
  return [...faults];
}

const without = (attributes: readonly Attribute[], others: readonly Attribute[]) =>
  attributes.filter((attribute) => !includes(others, attribute));

const offeredTo = (operator: Operator) => inputsOf(operator).flatMap(({ outputs }) => outputs);

function unavailable(expressions: unknown, offered: readonly Attribute[]) {
  const faults = without(attributesIn(expressions), offered).map(
    ({ name }) => `reads ${name}, which no input hands on`,
  );
  return findNode(expressions, (node) => 'Subquery' in node)
    ? [...faults, 'holds an unbound subquery']
    : faults;
}

function faultsInReads(operator: Operator, outer: readonly Attribute[]): string[] {
  const offered = [...offeredTo(operator), ...outer];
  switch (operator.kind) {
    case 'scan':
    case 'block': {
      const { facts } = operator.kind === 'scan' ? operator : operator.groups;
      const own =
        operator.kind === 'scan'
          ? valuesOf(operator.definitions)
          : [operator.groups.keys, operator.groups.aggregates.map(({ argument }) => argument)];
      const read = [own, facts.filter, facts.joins.map(({ on, inputs }) => [on, inputs])];
      const isStray = (node: Node) => 'ColumnRef' in node && !isCellOf(node, operator);
      const stray = findNode(read, isStray, (node) => !('SubLink' in node));
      return [
        ...unavailable(read, []),
        ...(stray ? ['reads a column of a table that it does not join'] : []),
      ];
    }
    case 'union':
      return operator.branches.flatMap(({ input, columns }) => [
        ...unavailable(columns, [...input.outputs, ...outer]),
        ...(columns.length === operator.outputs.length ? [] : ['a branch has another number of columns']),
      ]);
    case 'lateral':
      return [
        ...unavailable(operator.plain.query, offered),
        ...unavailable(operator.conditions, [...offered, ...operator.plain.columns]),
      ];
    case 'join':
      return [
        ...unavailable(operator.conditions, offered),
        ...unavailable(operator.reached && ref(operator.reached), operator.left.outputs),
      ];
    case 'aggregate': {
      // The p of percentile_cont(p) WITHIN GROUP (…) reads the keys.
      const isOrderedSet = (node: Node) => !!callIn(node).agg_within_group;
      return expressionsOf(operator).flatMap((node) =>
        unavailable(node, isOrderedSet(node) ? [...offered, ...operator.outputs] : offered),
      );
    }
    default:
      return unavailable(expressionsOf(operator), offered);
  }
}

function isCellOf(node: Node, operator: Extract<Operator, { kind: 'scan' | 'block' }>) {
  const occurrences = occurrencesOf(operator.kind === 'scan' ? operator.facts : operator.groups.facts);
  // Rules add columns to a table's key.
  const withKeys = occurrences.map(({ table, ...rest }) => ({
    ...rest,
    table: { ...table, columns: [...table.columns, ...(table.key ?? [])] },
  }));
  return !!asCell(node, withKeys);
}

function faultsInOutputs(operator: Operator): string[] {
  const { outputs } = operator;
  const defined = definedBy(operator);
  const isJoin = operator.kind === 'join';
  const passed = isJoin && testsExistence(operator) ? operator.left.outputs : offeredTo(operator);
  // These hand on nothing of their input but what they define, so a key may keep its attribute.
  const redefines = operator.kind === 'aggregate' || operator.kind === 'union';
  const twice = [
    ...outputs.filter(({ id }, place) => outputs.findIndex((other) => other.id === id) < place),
    ...(redefines ? [] : defined.filter((attribute) => includes(passed, attribute))),
    ...(isJoin
      ? operator.right.outputs.filter((attribute) => includes(operator.left.outputs, attribute))
      : []),
  ];
  return [
    ...without(outputs, [...passed, ...defined]).map(
      ({ name }) => `hands on ${name}, which it does not have`,
    ),
    ...twice.map(({ name }) => `${name} is defined twice`),
  ];
}

function faultsInRanges(operator: Operator, planning: Planning): string[] {
  const exact = (what: string, tree: unknown) => (readsRange(tree) ? [`${what} is a range`] : []);
  const allExact = (what: string, attributes: readonly Attribute[]) =>
    exact(
      what,
      attributes.map((attribute) => ref(attribute)),
    );
  /** A window function that turns out to be exact keeps its attribute, which its readers take for a range. */
  const wasWindow = (attribute: Attribute) => !!callIn(planning.attributes.like(attribute)).over;
  const matching = (attribute: Attribute, value: unknown) =>
    attribute.isRange === readsRange(value) || (attribute.isRange && wasWindow(attribute))
      ? []
      : [
          `${attribute.name} is ${attribute.isRange ? 'a range, but its value is exact' : 'exact, but reads a range'}`,
        ];
  // A strong answer's aggregates are values, and the members of a group are the same in every repair.
  const isStrong = 'isStrong' in planning && planning.isStrong;
  const aggregates = aggregationsOf(operator)
    .filter(({ attribute, kind }) => attribute.isRange === (!!isStrong || kind === 'members'))
    .map(({ attribute }) => `the aggregate ${attribute.name} is ${attribute.isRange ? 'a range' : 'exact'}`);

  switch (operator.kind) {
    case 'scan':
    case 'plain':
    case 'standard':
      return allExact('a column', operator.outputs);
    case 'block':
      return allExact('a key', operator.keys);
    case 'project':
      return operator.definitions.flatMap(({ attribute, value }) => matching(attribute, value));
    case 'union':
      return operator.outputs.flatMap((attribute, index) =>
        matching(
          attribute,
          operator.branches.map(({ columns }) => columns[index]),
        ),
      );
    case 'aggregate':
      return [
        ...aggregates,
        ...exact('a key', operator.keys),
        ...allExact(
          'a key',
          operator.keys.map(({ attribute }) => attribute),
        ),
      ];
    case 'window':
    case 'sort':
      return [...aggregates, ...exact('a partition or a tie', [operator.partition, operator.ties])];
    case 'enumerate':
      return allExact('the listed value', definedBy(operator));
    case 'lateral':
      return exact("a function's argument", operator.plain.query);
    default:
      return [];
  }
}

function faultsInTypes(operator: Operator, { types }: Planning): string[] {
  const untyped = operator.outputs.filter((attribute) => !types.find(ref(attribute)));
  // The emitters ask for the types of these, and the passes for those of keys and ties.
  const asked = [
    ...(operator.kind === 'union' ? expressionsOf(operator) : []),
    ...(operator.kind === 'project' ? expressionsOf(operator).filter(readsRange) : []),
    ...(operator.kind === 'window' || operator.kind === 'sort'
      ? [...valuesOf(operator.order), ...operator.ties]
      : []),
  ];
  return [
    ...untyped.map(({ name }) => `${name} has no type`),
    ...(asked.every((node) => types.find(node)) ? [] : ['an expression has no type']),
  ];
}

/** What a pass removes, and no later one may bring back. That decorrelate leaves no outer column is checked above. */
const LEFTOVERS: [pass: string, what: string, test: (operator: Operator) => boolean][] = [
  [
    'joinWindowTotals',
    'the total of a whole partition',
    (at) => at.kind === 'window' && at.aggregation.kind !== 'other' && isWholePartition(at),
  ],
  ['pruneColumns', 'a sort that cuts nothing', (at) => at.kind === 'sort' && !at.limit && !at.offset],
  [
    'splitAggregates',
    "a star block's aggregate beside another",
    (at) =>
      at.kind === 'aggregate' &&
      at.input.kind === 'scan' &&
      new Set(at.aggregations.map(hasBlockRule)).size > 1,
  ],
  [
    'formBlocks',
    'a star block unformed',
    (at) =>
      at.kind === 'aggregate' &&
      at.input.kind === 'scan' &&
      !at.addsOnlyCertain &&
      at.aggregations.every(hasBlockRule),
  ],
  ['formBlocks', 'an outer join that only a block can take', (at) => at.kind === 'scan' && !!at.preserved],
  [
    'formBlocks',
    'a ratio that only a block can take',
    (at) => aggregationsOf(at).some(({ kind }) => kind === 'ratio'),
  ],
];
