import type { Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import { Names } from '../../../sql-text/identifiers.js';
import { shardOf } from '../../access/citus.js';
import type { Attribute } from '../../ir/attributes.js';
import { aggregateName, GROUPING_SET, GROUPS, keyName, occurrencesOf } from '../../ir/block.js';
import type { Block, Plain, Scan, StandardQuery } from '../../ir/operators.js';
import { col, over, quoted, sql, type Sql } from '../../sql/expressions.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { aliased, type FromItem } from '../../sql/from.js';
import { TRUE } from '../../sql/logic.js';
import { as, select, type Named } from '../../sql/queries.js';
import type { Emission } from '../emission.js';
import { normalized, withSettled } from '../range.js';
import { inGroup } from '../star/aggregates/rule.js';
import { emitGroups } from '../star/groups.js';
import { namesIn } from '../star/names.js';
import { emitTrueRows } from '../star/standard.js';
import { emitStrongGroups } from '../star/strong.js';
import { PRESENT, SETTLED } from '../star/tally.js';
import { covers, Worlds } from '../star/worlds.js';
import { asAlternatives, identityOf, splitAmong, wholeIf } from './alternatives.js';
import { LateralSteps } from './intervals/steps.js';
import { CteRows, SelectRows, unionToCte, type RowCell } from './rows.js';

/** The operators that read tables. */

const exact = (attribute: Attribute, value: Sql, { types }: Emission): RowCell => ({
  attribute,
  type: types.ofAttribute(attribute),
  sql: value,
});

export function emitBlock(block: Block, emission: Emission): CteRows {
  const { groups, keys, aggregates, set } = block;
  const { types, ctes, answers } = emission;
  const plan = required(emission.leaves.blocks.get(block));
  const names = namesIn(groups).keys;
  const keyCells = (column: (name: string) => Sql): RowCell[] => [
    ...(set ? [exact(set, column(GROUPING_SET), emission)] : []),
    ...keys.map((key, index) => exact(key, column(required(names[index])), emission)),
  ];
  if (answers === 'strong') {
    const values = aggregates.map((attribute, index) =>
      exact(attribute, col(aggregateName(index)), emission),
    );
    const source = emitStrongGroups(plan, ctes);
    return new CteRows(emission, source, { cells: [...keyCells(col), ...values], present: TRUE });
  }

  const aggregateTypes = aggregates.map((attribute) => types.ofAttribute(attribute));
  const { relation, rules } = emitGroups(plan, aggregateTypes, emission);
  const steps = new LateralSteps();
  const ranges = rules.map(({ whenPresent, zeroed, isCostly, onOneRepair, range: own }, index): RowCell => {
    if (answers === 'chosen') return exact(required(aggregates[index]), onOneRepair ?? own.lo, emission);
    const type = required(aggregateTypes[index]);
    const range = withSettled(whenPresent, type, inGroup(SETTLED.name));
    return {
      attribute: required(aggregates[index]),
      type,
      range: isCostly ? steps.named(range) : normalized(range),
      zeroed: zeroed && normalized(zeroed),
    };
  });
  const present =
    answers === 'chosen' || (groups.keys.length === 0 && !groups.sets) ? TRUE : inGroup(PRESENT.name);
  const from = [aliased(relation, GROUPS), ...steps.joins];
  const rows = new SelectRows(emission, {
    from,
    cells: [...keyCells(inGroup), ...ranges],
    certain: present,
    present,
  });
  return rows.toCte('ranges', 'The range of each aggregate, and whether its group is in every repair.');
}

export function emitStandardQuery(query: StandardQuery, emission: Emission): CteRows {
  const source = emitTrueRows(required(emission.leaves.standardQueries.get(query)), emission.ctes);
  const cells = query.keys.map((key, index) => exact(key, col(keyName(index)), emission));
  return new CteRows(emission, source, { cells, certain: col(PRESENT.name), present: col(PRESENT.name) });
}

/** A fact's worlds are its alternatives. Most facts have one, and are handed on as they are read. */
export function emitScan(scan: Scan, emission: Emission): CteRows {
  const { facts, definitions } = scan;
  const worlds = new Worlds(required(emission.leaves.scans.get(scan)), emission.ctes);
  const isReal = !occurrencesOf(facts).some(({ table }) => table.rules?.dependencies.length);
  const values = definitions.map(({ value }, index) => as(toSql(value), `value_${index + 1}`));
  const cells = (of: (value: Named) => Sql): RowCell[] =>
    definitions.map(({ attribute }, index) => exact(attribute, of(required(values[index])), emission));

  const others = worlds.ofOtherFacts(worlds.hasUncertainDimension).map((stream, number): SelectRows => {
    const fact = [...shardOf(facts.root), ...stream.identity].map((part) => part.sql);
    const whole = wholeIf(covers(worlds.share(worlds.roles), { partitionBy: fact }));
    const columns = [
      ...values,
      as(over(sql`dense_rank()`, { orderBy: fact }), 'fact'),
      as(splitAmong(fact, whole), 'share'),
    ];
    return new SelectRows(emission, {
      from: [aliased(select({ ...stream, columns }), 'worlds')],
      cells: cells(({ name }) => col(name)),
      ...asAlternatives(identityOf(quoted(`k${number}`), col('fact')), col('share')),
      isReal,
    });
  });
  const single = new SelectRows(emission, {
    ...worlds.ofSingleFacts(worlds.hasUncertainDimension),
    cells: cells((value) => value.sql),
    isReal,
  });
  const comment = 'Each row that some repair has. The versions of one fact share its id.';
  return unionToCte(`${facts.root.alias}_possible`, comment, [single, ...others]);
}

/** A plain query as an item of FROM, and its columns. */
export function plainItem(
  { query, columns }: Plain,
  convert: (query: Node) => Sql,
  emission: Emission,
): { item: FromItem; cells: RowCell[] } {
  const names = new Names(['place']);
  const given = columns.map(({ name }) => names.fresh(name));
  const source = query ? convert(query) : select({ columns: [] });
  return {
    item: aliased(source, 'plain', given.length > 0 ? given : undefined),
    cells: columns.map((attribute, index) =>
      exact(attribute, col('plain', required(given[index])), emission),
    ),
  };
}

export function emitPlain(plain: Plain, emission: Emission): CteRows {
  const { item, cells } = plainItem(plain, toSql, emission);
  const rows = new SelectRows(emission, {
    from: plain.query ? [item] : [],
    cells,
    present: TRUE,
    isReal: true,
  });
  return rows.toCte(
    'plain',
    'Rows that read no table with a declared key, and so are the same in every repair.',
  );
}
