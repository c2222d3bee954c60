import { required } from '../../faults.js';
import type { Attribute } from '../../ir/attributes.js';
import type { ValueType } from '../../ir/types.js';
import { INPUT, Names } from '../../names.js';
import { ident } from '../../sql/quote.js';
import type { Emission } from '../emission.js';
import { exactly, mapRange, SUFFIXES, type Range } from '../range.js';
import { as, select, unionAll, type Select } from '../../sql/layout.js';
import { and, isConstant, when } from '../../sql/logic.js';

/** An attribute in one row, as SQL. */
export type Cell = { readonly attribute: Attribute; readonly type: ValueType } & (
  | { readonly sql: string; readonly range?: undefined }
  | {
      readonly range: Range;
      /** For a sum or a count: its range with 0 for a repair in which it is NULL or the row absent. */
      readonly zeroed?: Range | undefined;
    }
);

/**
 * Rows of which a repair has at most one, such as the candidates of one key, are alternatives. They have the same
 * `identity`, and their shares add up to 1 just when every repair has one of them. Shares are numeric, and so add
 * up exactly. A row without alternatives may have a NULL identity.
 */
export interface Alternatives {
  readonly identity: string;
  readonly share: string;
}

/** The SQL for one row of an operator's result. */
export interface Row {
  readonly cells: readonly Cell[];
  /** Whether the row is in every repair. Never NULL. */
  readonly certain: string;
  readonly alternatives?: Alternatives | undefined;
  /** Columns that an operator needs for a while, by their names. */
  readonly working?: Readonly<Record<string, string>> | undefined;
  /** Set while the rows are a block's own groups: whether the group, before any HAVING, is in every repair. */
  readonly present?: string | undefined;
  /** Each row is in some repair. Above a join, a row may be possible only as far as we can tell. */
  readonly isReal?: boolean | undefined;
}

/** Rows that a SELECT is about to give. */
export type Rows = Row & Omit<Select, 'columns'>;

/** Rows in a CTE. Their SQL is the names of its columns. */
export interface Relation extends Row {
  readonly name: string;
}

export function cellOf({ cells }: Row, { id }: Attribute): Cell {
  return required(cells.find(({ attribute }) => attribute.id === id));
}

export const rangeOf = (cell: Cell): Range => cell.range ?? exactly(cell.sql);

export function sqlOf(row: Row, attribute: Attribute): string {
  const cell = cellOf(row, attribute);
  return required(cell.range ? undefined : cell.sql);
}

export const shareOf = ({ alternatives, certain }: Row): string =>
  alternatives?.share ?? when(certain, '1', '0.5');

export const only = <T extends Row>(row: T, attributes: readonly Attribute[]): T => ({
  ...row,
  cells: attributes.map((attribute) => cellOf(row, attribute)),
  working: undefined,
});

export const withCells = <T extends Row>(row: T, ...cells: Cell[]): T => ({
  ...row,
  cells: [...row.cells, ...cells],
});

export const withWorking = <T extends Row>(row: T, working: Readonly<Record<string, string>>): T => ({
  ...row,
  working: { ...row.working, ...working },
});

/** The row stays as sure as it was only where `must` holds. Any smaller share will do elsewhere. */
export function onlySureIf<T extends Row>(row: T, must: string): T {
  const { alternatives, certain } = row;
  const share = must === 'true' ? alternatives?.share : `${alternatives?.share} * ${when(must, '1', '0.5')}`;
  return {
    ...row,
    certain: and(certain, must),
    alternatives: alternatives && { ...alternatives, share: required(share) },
  };
}

/** Rows that are alternatives wherever their share is less than 1. */
export function sharing(identity: string, share: string): Pick<Row, 'certain' | 'alternatives'> {
  return { certain: `(${share} = 1)`, alternatives: { identity: when(`${share} < 1`, identity), share } };
}

/** One of `count` shares that add up to `whole`, by its place from 1. */
export const dealt = (place: string, count: string, whole = '1'): string =>
  `CASE WHEN ${place} = 1 THEN ${whole} - (${count} - 1) * 1e-9 ELSE 1e-9 END`;

export function mapRow(row: Row, map: (sql: string) => string): Row {
  const flag = (sql: string): string => (isConstant(sql) ? sql : map(sql));
  const mapped = (range: Range): Range =>
    mapRange(range, (sql, field) => (field === 'lo' || field === 'hi' ? map(sql) : flag(sql)));
  const { cells, certain, alternatives, working = {}, present, isReal } = row;
  const share = alternatives && map(alternatives.share);
  return {
    cells: cells.map((cell) =>
      cell.range
        ? { ...cell, range: mapped(cell.range), zeroed: cell.zeroed && mapped(cell.zeroed) }
        : { ...cell, sql: map(cell.sql) },
    ),
    certain: share ? `(${share} = 1)` : flag(certain),
    alternatives: alternatives && { identity: map(alternatives.identity), share: required(share) },
    working: Object.fromEntries(Object.entries(working).map(([name, sql]) => [name, map(sql)])),
    present: present && flag(present),
    isReal,
  };
}

export function read(relation: Relation, alias = INPUT): Rows {
  return { ...mapRow(relation, (name) => `${alias}.${name}`), from: [`${relation.name} AS ${alias}`] };
}

/** Makes a CTE of some rows. Several branches, whose cells run in step, are put one under another. */
export function store(
  stem: string,
  comment: string,
  branches: Rows | readonly Rows[],
  { ctes, mode }: Emission,
  isReadOnce = true,
): Relation {
  const all: readonly Rows[] = 'cells' in branches ? [branches] : branches;
  const first = required(all[0]);
  const working = Object.keys(first.working ?? {});
  const names = new Names(['found', ...working]);
  const columns = new Map<string, string[]>();
  const known = new Map<string, string>();
  const column = (name: () => string, sqls: string[]): string => {
    const key = JSON.stringify(sqls);
    if (!known.has(key)) columns.set(known.set(key, name()).get(key) ?? '', sqls);
    return required(known.get(key));
  };
  const named = (sqls: string[], base: string, suffix = ''): string =>
    column(() => ident(names.fresh(base, suffix)), sqls);
  const flag = (sqls: string[], base: string, suffix = ''): string =>
    sqls.every((sql) => isConstant(sql) && sql === sqls[0]) ? required(sqls[0]) : named(sqls, base, suffix);
  const stored = (ranges: readonly Range[], base: string, type: ValueType): Range =>
    mapRange({ ...required(ranges[0]), settled: type.name === 'interval' ? '' : undefined }, (_, field) => {
      const sqls = ranges.map((range) => range[field] ?? 'false');
      return (field === 'lo' || field === 'hi' ? named : flag)(sqls, base, `_${SUFFIXES[field]}`);
    });

  const cells = first.cells.map(({ attribute, type }, index): Cell => {
    const down = all.map((branch) => required(branch.cells[index]));
    const exact = down.flatMap((cell) => (cell.range ? [] : cell.sql));
    if (exact.length === down.length) return { attribute, type, sql: named(exact, attribute.name) };
    const zeroed = down.map((cell) => cell.range && cell.zeroed);
    const range = stored(down.map(rangeOf), attribute.name, type);
    const withZero = down.map((cell, branch) => zeroed[branch] ?? rangeOf(cell));
    return {
      attribute,
      type,
      range,
      zeroed: zeroed.some(Boolean) ? stored(withZero, `${attribute.name}_or_0`, type) : undefined,
    };
  });
  for (const name of working)
    columns.set(
      name,
      all.map((branch) => required(branch.working?.[name])),
    );
  const alternatives = all.some((branch) => branch.alternatives)
    ? {
        identity: named(
          all.map((branch) => branch.alternatives?.identity ?? 'NULL::text'),
          'row_id',
        ),
        share: named(
          all.map((branch) =>
            `CAST(${shareOf(branch)} AS numeric)`.replace(/^CAST\((\w+\.share) AS numeric\)$/, '$1'),
          ),
          'share',
        ),
      }
    : undefined;
  const certain = alternatives
    ? ''
    : flag(
        all.map((branch) => branch.certain),
        'certain',
      );
  const presents = all.flatMap((branch) => branch.present ?? []);
  const present = presents.length === all.length ? flag(presents, 'present') : undefined;

  const selects = all.map((branch, index) =>
    select({
      ...branch,
      columns: [...columns].map(([name, sqls]) => as({ name, sql: required(sqls[index]) })),
    }),
  );
  return {
    name: ctes.add(stem, comment, unionAll(selects), isReadOnce ? mode : 'MATERIALIZED'),
    ...{ cells, certain, alternatives, present },
    working: Object.fromEntries(working.map((name) => [name, name])),
    isReal: all.every((branch) => branch.isReal),
  };
}

/** Whether every row is known to be in every repair. */
export const isAllCertain = ({ certain, alternatives }: Row): boolean => certain === 'true' && !alternatives;

/** Gives each row a number in the working column `name`, and in `${name}_id` a text that its alternatives share. */
export function numbered(relation: Relation, name: string, emission: Emission): Relation {
  const rows = read(relation);
  const number = 'row_number() OVER ()';
  const identity = rows.alternatives
    ? `coalesce(${rows.alternatives.identity}, CAST(${number} AS text))`
    : `CAST(${number} AS text)`;
  const working = { [name]: number, [`${name}_id`]: `${identity} COLLATE "C"` };
  return store('numbered', 'The same rows, each with a number.', withWorking(rows, working), emission, false);
}

/** An identity made of others. No number is one, so it cannot be taken for a row's own. */
export const identityOf = (...parts: string[]): string =>
  `concat('(', ${parts.join(", ',', ")}, ')') COLLATE "C"`;
