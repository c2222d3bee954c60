import { unboxed } from '../../compiler/emit/candidates.js';
import { as, nested, select, unionAll, type Ctes } from '../../compiler/emit/layout.js';
import { tableSource } from '../../compiler/emit/source.js';
import { Names } from '../../compiler/names.js';
import { print } from '../../compiler/parse/print.js';
import type { FactsPlan, TablePlan } from '../../compiler/plan/tables.js';
import type { Column } from '../../compiler/schema.js';
import { ident } from '../../compiler/sql.js';

/** A key with more combinations of candidates than this is reported, and not weighed. */
export const MOST_VERSIONS = 100_000;

/** One thing that a repair picks for a key: a cell, or under `repairs: rows` a row. */
export interface Choice {
  readonly columns: readonly Column[];
  /** The fields that hold the number of the candidate that was picked, and how many there are. */
  readonly pick: string;
  readonly size: string;
}

/**
 * Each key of a table once for each combination of its candidates. The compiler's options merge the
 * candidates that a query cannot tell apart; to lay blame, a version must know which it has picked.
 */
export interface Versions {
  readonly plan: TablePlan;
  readonly choices: readonly Choice[];
  readonly relation: string;
  /** For each foreign key that leads to other conflicts, the field that says whether its candidates differ. */
  readonly forks: ReadonlyMap<Column, string>;
  /** The relation of candidates, to be read as `chase`, and the number of versions of one of its keys. */
  readonly chase: string;
  readonly count: string;
}

export const candidatesIn = (column: Column): string => `chase.${ident(column.name)}`;

export function varies(column: Column): string {
  const array = candidatesIn(column);
  return `cardinality(array_positions(${array}, ${array}[1])) < cardinality(${array})`;
}

export function emitVersions(plan: TablePlan, facts: FactsPlan, ctes: Ctes): Versions {
  const alias = ident(plan.roles[0].alias);
  const names = new Names(plan.table.columns.map((column) => column.name));
  const choices = plan.parts
    .flatMap(({ columns }) => (facts.repairs === 'rows' ? [columns] : columns.map((column) => [column])))
    .map((columns): Choice => ({ columns, pick: names.fresh('pick'), size: names.fresh('size') }));
  const forks = new Map(plan.parts.flatMap((part) => part.links).map((link) => [link, names.fresh('forks')]));

  const sizes = choices.map(({ columns }) => `cardinality(${columns.slice(0, 1).map(candidatesIn).join()})`);
  const count = ['1::float8', ...sizes].join(' * ');
  const picks = choices.flatMap(({ columns, pick, size }, index) => {
    const digit = `(${['(version.number::integer - 1)', ...sizes.slice(0, index)].join(' / ')} % ${sizes[index]} + 1)`;
    return [
      ...columns.map((c) => as({ name: ident(c.name), sql: unboxed(c, `${candidatesIn(c)}[${digit}]`) })),
      `${digit} AS ${pick}`,
      `${sizes[index]} AS ${size}`,
    ];
  });
  const source = tableSource(plan, facts, ctes);
  const length = `CASE WHEN ${count} > ${MOST_VERSIONS} THEN 0 ELSE ${count} END::integer`;
  const several = select({
    columns: [
      ...plan.key.map(candidatesIn),
      ...picks,
      ...[...forks].map(([c, name]) => `${varies(c)} AS ${name}`),
    ],
    from: [
      `${source.chase} AS chase`,
      `CROSS JOIN LATERAL unnest(array_fill(0, ARRAY[${length}])) WITH ORDINALITY AS version (filler, number)`,
    ],
  });

  const own = [...plan.key, ...plan.carried].map((column) => `${alias}.${ident(column.name)}`);
  const numbers = choices.flatMap(({ pick, size }) => [pick, size]);
  const relation = unionAll([
    select({
      ...source.single,
      columns: [
        ...own,
        ...numbers.map((name) => `1 AS ${name}`),
        ...[...forks.values()].map((name) => `false AS ${name}`),
      ],
    }),
    select({
      columns: [...own, ...numbers, ...forks.values()],
      from: [`${nested(several)} AS ${alias}`],
      where: plan.filter.map(print),
    }),
  ]);
  return {
    plan,
    choices,
    forks,
    count,
    chase: source.chase,
    relation: ctes.add(`${plan.roles[0].alias}_versions`, relation),
  };
}
