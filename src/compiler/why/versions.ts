import { boxOf } from '../access/candidates.js';
import { inShard } from '../access/citus.js';
import { fieldOf, takenForMost, type Field } from '../access/steering.js';
import { as, nested, select, unionAll, type Ctes } from '../sql/layout.js';
import { and } from '../sql/logic.js';
import type { Options } from '../emit/star/options.js';
import { tableSource } from '../access/sources/choose.js';
import { required } from '../faults.js';
import { Names } from '../names.js';
import { print } from '../parse/print.js';
import { testsOnRows, type FactsPlan, type TablePlan } from '../plan/tables.js';
import type { Column } from '../schema.js';
import { columnsOf, ident } from '../sql/quote.js';
import { arrayName, withKey } from '../access/sources/chased.js';
import { guardsFirst } from '../ir/fallible.js';
import { conditionsOf } from '../access/sources/prefilter.js';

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
 * Options, one for each combination of a key's candidates. The compiler's own merge the candidates that a
 * query cannot tell apart; to lay blame, a version must know which it has picked.
 */
export interface Versions extends Options {
  readonly choices: readonly Choice[];
  /** For each foreign key that leads to other conflicts, the field that says whether its candidates differ. */
  readonly forks: ReadonlyMap<Column, string>;
  /** The relation of candidates, to be read as `chase`, and the number of versions of one of its keys. */
  readonly chase: string;
  readonly count: string;
}

export const chasedKey = ({ key }: TablePlan): string[] => columnsOf('chase', key);

export const candidatesIn = (plan: TablePlan, column: Column): string => `chase.${arrayName(plan, column)}`;

export const varies = (plan: TablePlan, column: Column): string =>
  boxOf(column, plan).varies(candidatesIn(plan, column));

export function emitVersions(plan: TablePlan, facts: FactsPlan, ctes: Ctes): Versions {
  const [{ alias }] = plan.roles;
  const names = new Names(plan.table.columns.map((column) => column.name));
  const choices = plan.parts
    .flatMap(({ columns }) => (plan.table.repairs === 'rows' ? [columns] : columns.map((column) => [column])))
    .map((columns): Choice => ({ columns, pick: names.fresh('pick'), size: names.fresh('size') }));
  const forks = new Map(plan.parts.flatMap((part) => part.links).map((link) => [link, names.fresh('forks')]));
  const [option, share] = [names.fresh('option'), names.fresh('share')];

  // A version's number has one digit for each choice.
  const sizes = choices.map(({ columns }) => `cardinality(${candidatesIn(plan, required(columns[0]))})`);
  const digit = (index: number): string =>
    `${['(version.number::integer - 1)', ...sizes.slice(0, index)].join(' / ')} % ${sizes[index]} + 1`;
  const count = ['1::float8', ...sizes].join(' * ');
  const fields: (Field & { single: string; several: string })[] = [
    { name: option, type: 'integer', single: '0', several: 'version.number::integer' },
    { name: share, type: 'float8', single: '1::float8', several: `1 / (${count})` },
    ...choices.flatMap(({ pick, size }, index) => [
      { name: pick, type: 'integer', single: '1', several: digit(index) },
      { name: size, type: 'integer', single: '1', several: required(sizes[index]) },
    ]),
    ...[...forks].map(([link, name]) => ({
      name,
      type: 'boolean',
      single: 'false',
      several: varies(plan, link),
    })),
  ];
  const picked = choices.flatMap(({ columns }, index) =>
    columns.map((c) =>
      as({ name: ident(c.name), sql: boxOf(c, plan).unpack(`${candidatesIn(plan, c)}[${digit(index)}]`) }),
    ),
  );

  const source = tableSource(plan, ctes);
  const length = `CASE WHEN ${count} > ${MOST_VERSIONS} THEN 0 ELSE ${count} END::integer`;
  const combinations = select({
    columns: [
      ...columnsOf(
        'chase',
        plan.key.filter((column) => !choices.some(({ columns }) => columns.includes(column))),
      ),
      ...picked,
      ...fields.map((f) => `${f.several} AS ${f.name}`),
    ],
    from: [
      `${source.chase} AS chase`,
      `CROSS JOIN LATERAL unnest(array_fill(0, ARRAY[${length}])) WITH ORDINALITY AS version (filler, number)`,
    ],
  });
  const own = withKey(plan, plan.carried);
  const cells = own.map((column) => `${ident(alias)}.${ident(column.name)}`);
  const single = select({
    from: source.single.from,
    where: [...source.single.where, ...conditionsOf(testsOnRows(plan, facts))],
    columns: [...cells, ...fields.map((f) => `${f.single} AS ${f.name}`)],
  });
  const passing = select({
    columns: [...cells, ...fields.map(({ name }) => name)],
    from: [`${nested(combinations)} AS ${ident(alias)}`],
    where:
      plan.filter.length > 0 ? [takenForMost(and(...guardsFirst(plan.filter, plan.roles).map(print)))] : [],
  });
  const mode = plan.roles.includes(facts.root) ? inShard(facts.root) : undefined;
  const several = ctes.add(
    `${alias}_versions`,
    'One row for each combination of the candidates of a key.',
    passing,
    mode,
  );
  const all = ctes.add(
    `${alias}_all_versions`,
    'The rows that stand alone, and the versions of the other keys.',
    unionAll([single, `SELECT * FROM ${several}`]),
    mode,
  );
  return {
    plan,
    single,
    hasSingleRows: true,
    several: () => several,
    all: () => all,
    columns: [...own.map(fieldOf), ...fields],
    fields: { option, share, forks: undefined },
    choices,
    forks,
    // A source of its own: on Citus, a CTE that is also read outside the shards is taken out of them.
    chase: tableSource(plan, ctes).chase,
    count,
  };
}
