import type { Node } from '@pgsql/types';
import { required } from '../../faults.js';
import type { Attribute } from '../../ir/attributes.js';
import { aggregateName, GROUPING_SET, GROUPS, keyName, occurrencesOf } from '../../ir/block.js';
import type { Block, Plain, Scan, StandardQuery } from '../../ir/operators.js';
import { Names } from '../../names.js';
import { print } from '../../parse/print.js';
import { ident } from '../../sql/quote.js';
import { inGroup } from '../star/aggregates/rule.js';
import { shardOf } from '../../access/citus.js';
import { emitGroups } from '../star/groups.js';
import { emitRows } from '../star/standard.js';
import { emitStrongGroups } from '../star/strong.js';
import { PRESENT, SETTLED } from '../star/tally.js';
import { covers, Worlds } from '../star/worlds.js';
import type { Emission } from '../emission.js';
import { normalized } from '../range.js';
import { LateralSteps } from './intervals/steps.js';
import { as, nested, select } from '../../sql/layout.js';
import { or, when } from '../../sql/logic.js';
import { dealt, identityOf, sharing, store, type Cell, type Relation, type Rows } from './relation.js';
import { namesIn } from '../star/names.js';

/** The operators that read tables. */

const exact = (attribute: Attribute, sql: string, { types }: Emission): Cell => ({
  attribute,
  type: types.ofAttribute(attribute),
  sql,
});

export function emitBlock(block: Block, emission: Emission): Relation {
  const { groups, keys, aggregates, set } = block;
  const { types, ctes } = emission;
  const plan = required(emission.leaves.blocks.get(block));
  const names = namesIn(groups).keys;
  const named = [
    ...(set ? [exact(set, GROUPING_SET, emission)] : []),
    ...keys.map((key, index) => exact(key, required(names[index]), emission)),
  ];
  if (emission.isStrong) {
    const values = aggregates.map((attribute, index) => exact(attribute, aggregateName(index), emission));
    const name = emitStrongGroups(plan, ctes);
    return { name, cells: [...named, ...values], certain: 'true', present: 'true' };
  }

  const aggregateTypes = aggregates.map((attribute) => types.ofAttribute(attribute));
  const { relation, rules } = emitGroups(plan, aggregateTypes, emission);
  const steps = new LateralSteps();
  const ranges = rules.map(({ whenPresent, zeroed, isCostly, range: own }, index): Cell => {
    if (emission.isChosen) return exact(required(aggregates[index]), own.lo, emission);
    const type = required(aggregateTypes[index]);
    const range = { ...whenPresent, settled: type.name === 'interval' ? inGroup(SETTLED.name) : undefined };
    return {
      attribute: required(aggregates[index]),
      type,
      range: isCostly ? steps.settle(range) : normalized(range),
      zeroed: zeroed && normalized(zeroed),
    };
  });
  const present =
    emission.isChosen || (groups.keys.length === 0 && !groups.sets) ? 'true' : inGroup(PRESENT.name);
  const rows: Rows = {
    from: [relation === GROUPS ? GROUPS : `${relation} AS ${GROUPS}`, ...steps.joins],
    cells: [...named.map((cell) => ({ ...cell, sql: inGroup(cell.range ? '' : cell.sql) })), ...ranges],
    certain: present,
    present,
  };
  return store(
    'ranges',
    'The range of each aggregate, and whether its group is in every repair.',
    rows,
    emission,
  );
}

export function emitStandardQuery(query: StandardQuery, emission: Emission): Relation {
  return {
    name: emitRows(required(emission.leaves.standardQueries.get(query)), emission.ctes),
    cells: query.keys.map((key, index) => exact(key, keyName(index), emission)),
    certain: PRESENT.name,
    present: PRESENT.name,
  };
}

/** A fact's worlds are its alternatives. Most facts have one, and are handed on as they are read. */
export function emitScan(scan: Scan, emission: Emission): Relation {
  const { facts, definitions } = scan;
  const worlds = new Worlds(required(emission.leaves.scans.get(scan)), emission.ctes);
  const isReal = !occurrencesOf(facts).some(({ table }) => table.rules?.dependencies.length);
  const inDoubt = or(...worlds.dimensions.map((role) => role.uncertain));
  const values = definitions.map(({ value }, index) => ({ name: `value_${index + 1}`, sql: print(value) }));
  const cells = (sql: (value: (typeof values)[number]) => string): Cell[] =>
    definitions.map(({ attribute }, index) => exact(attribute, sql(required(values[index])), emission));

  const others = worlds.several(inDoubt).map((stream, number): Rows => {
    const fact = [...shardOf(facts.root), ...stream.identity].map(({ sql }) => sql).join(', ');
    const overFact = ` OVER (PARTITION BY ${fact})`;
    const whole = when(covers(`(${worlds.share(worlds.roles)})`, overFact), '1', '0.5');
    const columns = [
      ...values,
      { name: 'fact', sql: `dense_rank() OVER (ORDER BY ${fact})` },
      { name: 'share', sql: dealt(`row_number()${overFact}`, `count(*)${overFact}`, whole) },
    ];
    return {
      from: [`${nested(select({ ...stream, columns: columns.map(as) }))} AS worlds`],
      cells: cells(({ name }) => name),
      ...sharing(identityOf(`'k${number}'`, 'fact'), 'share'),
      isReal,
    };
  });
  const single: Rows = { ...worlds.single(inDoubt), cells: cells(({ sql }) => sql), certain: 'true', isReal };
  const { alias } = facts.root;
  return store(
    `${alias}_possible`,
    'Each row that some repair has. The versions of one fact share its id.',
    [single, ...others],
    emission,
  );
}

/** A plain query as an item of FROM, and its columns. */
export function plainItem(
  { query, columns }: Plain,
  sql: (query: Node) => string,
  emission: Emission,
): { item: string; cells: Cell[] } {
  const names = new Names(['place']);
  const given = columns.map(({ name }) => ident(names.fresh(name)));
  return {
    item: `${query ? sql(query) : '(SELECT)'} AS plain${given.length > 0 ? ` (${given.join(', ')})` : ''}`,
    cells: columns.map((attribute, index) => exact(attribute, `plain.${given[index]}`, emission)),
  };
}

export function emitPlain(plain: Plain, emission: Emission): Relation {
  const { item, cells } = plainItem(plain, print, emission);
  const rows = { from: plain.query ? [item] : [], cells, certain: 'true', present: 'true', isReal: true };
  return store(
    'plain',
    'Rows that read no table with a declared key, and so are the same in every repair.',
    rows,
    emission,
  );
}
