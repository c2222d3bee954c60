import { required } from '../../../errors.js';
import { Names } from '../../../sql-text/identifiers.js';
import { INPUT, type Attribute } from '../../ir/attributes.js';
import type { ValueType } from '../../ir/types.js';
import { cast, col, list, ONE, over, product, quoted, sql, type Sql } from '../../sql/expressions.js';
import { aliased, type FromItem } from '../../sql/from.js';
import { and, FALSE, isConstant, TRUE, when } from '../../sql/logic.js';
import { as, select, unionAll, type Select } from '../../sql/queries.js';
import type { Emission } from '../emission.js';
import { exactly, isEnd, mapRange, SUFFIXES, type Range } from '../range.js';

/** An attribute in one row, as SQL. */
export type RowCell = { readonly attribute: Attribute; readonly type: ValueType } & (
  | { readonly sql: Sql; readonly range?: undefined }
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
  readonly identity: Sql;
  readonly share: Sql;
}

/** Columns that an operator needs for a while, by their names. */
export type Working = Readonly<Record<string, Sql>>;

/** The SQL for one row of an operator's result. */
export interface Row {
  readonly cells: readonly RowCell[];
  /** Whether the row is in every repair. Never NULL. */
  readonly certain: Sql;
  readonly alternatives?: Alternatives | undefined;
  readonly working?: Working | undefined;
  /** Set while the rows are a block's own groups: whether the group, before any HAVING, is in every repair. */
  readonly present?: Sql | undefined;
  /** Each row is in some repair. Above a join, a row may be possible only as far as we can tell. */
  readonly isReal?: boolean | undefined;
}

/** Rows that a SELECT is about to give. */
export type SelectRows = Row & Omit<Select, 'columns'>;

/** Rows in a CTE. Their SQL is its bare columns, or a constant flag. */
export interface CteRows extends Row {
  readonly source: Sql;
}

export function cellFor({ cells }: Row, { id }: Attribute): RowCell {
  return required(cells.find(({ attribute }) => attribute.id === id));
}

export const asRange = (cell: RowCell): Range => cell.range ?? exactly(cell.sql);

export function valueFor(row: Row, attribute: Attribute): Sql {
  const cell = cellFor(row, attribute);
  return required(cell.range ? undefined : cell.sql);
}

export const shareOf = ({ alternatives, certain }: Row): Sql => alternatives?.share ?? when(certain, 1, 0.5);

export const keepOnly = <T extends Row>(row: T, attributes: readonly Attribute[]): T => ({
  ...row,
  cells: attributes.map((attribute) => cellFor(row, attribute)),
  working: undefined,
});

export const withCells = <T extends Row>(row: T, ...cells: RowCell[]): T => ({
  ...row,
  cells: [...row.cells, ...cells],
});

export const withWorking = <T extends Row>(row: T, working: Working): T => ({
  ...row,
  working: { ...row.working, ...working },
});

export const withJoins = (rows: SelectRows, ...joins: FromItem[]): SelectRows => ({
  ...rows,
  from: [...(rows.from ?? []), ...joins],
});

/** The row stays as sure as it was only where `must` holds. Any smaller share will do elsewhere. */
export function certainOnlyIf<T extends Row>(row: T, must: Sql): T {
  const { alternatives, certain } = row;
  return {
    ...row,
    certain: and(certain, must),
    alternatives: alternatives && { ...alternatives, share: product(alternatives.share, when(must, 1, 0.5)) },
  };
}

const isWhole = (share: Sql): Sql => sql`${share} = 1`;

/** Rows that are alternatives wherever their share is less than 1. */
export function asAlternatives(identity: Sql, share: Sql): Pick<Row, 'certain' | 'alternatives'> {
  return { certain: isWhole(share), alternatives: { identity: when(sql`${share} < 1`, identity), share } };
}

/** One of `count` shares that add up to `whole`, by its place from 1. */
export const splitShare = (place: Sql, count: Sql, whole = ONE): Sql =>
  when(sql`${place} = 1`, sql`${whole} - (${count} - 1) * 1e-9`, 1e-9);

/** A bare column as that of a FROM item. A constant stays as it is. */
export const qualify = (alias: string, value: Sql): Sql =>
  value.kind === 'column' ? col(alias, value.name) : value;

export function fromCte(relation: CteRows, alias = INPUT): SelectRows {
  const column = (value: Sql): Sql => qualify(alias, value);
  const { source, cells, certain, alternatives, working = {}, present, isReal } = relation;
  return {
    from: [aliased(source, alias)],
    cells: cells.map((cell) =>
      cell.range
        ? {
            ...cell,
            range: mapRange(cell.range, column),
            zeroed: cell.zeroed && mapRange(cell.zeroed, column),
          }
        : { ...cell, sql: column(cell.sql) },
    ),
    certain: alternatives ? isWhole(column(alternatives.share)) : column(certain),
    alternatives: alternatives && {
      identity: column(alternatives.identity),
      share: column(alternatives.share),
    },
    working: Object.fromEntries(Object.entries(working).map(([name, value]) => [name, column(value)])),
    present: present && column(present),
    isReal,
  };
}

/** Makes a CTE of some rows. Several branches, whose cells run in step, are put one under another. */
export function toCte(
  stem: string,
  comment: string,
  branches: SelectRows | readonly SelectRows[],
  { ctes, mode }: Emission,
  isReadOnce = true,
): CteRows {
  const all: readonly SelectRows[] = 'cells' in branches ? [branches] : branches;
  const first = required(all[0]);
  const working = Object.keys(first.working ?? {});
  const names = new Names(['found', ...working]);
  // Each column has one value for each branch. Columns that are alike in all branches are stored once.
  const columns = new Map<string, readonly Sql[]>();
  const known = new Map<Sql, string>();
  const named = (values: readonly Sql[], base: string, suffix = ''): Sql => {
    const key = list(values);
    const name = known.get(key) ?? names.fresh(base, suffix);
    known.set(key, name);
    columns.set(name, values);
    return col(name);
  };
  const flag = (values: readonly Sql[], base: string, suffix = ''): Sql => {
    const top = required(values[0]);
    return isConstant(top) && values.every((value) => value === top) ? top : named(values, base, suffix);
  };
  const stored = (ranges: readonly Range[], base: string, type: ValueType): Range =>
    mapRange(
      { ...required(ranges[0]), settled: type.name === 'interval' ? FALSE : undefined },
      (_, field) => {
        const values = ranges.map((range) => range[field] ?? FALSE);
        return (isEnd(field) ? named : flag)(values, base, `_${SUFFIXES[field]}`);
      },
    );

  const cells = first.cells.map(({ attribute, type }, index): RowCell => {
    const stacked = all.map((branch) => required(branch.cells[index]));
    const exact = stacked.flatMap((cell) => (cell.range ? [] : cell.sql));
    if (exact.length === stacked.length) return { attribute, type, sql: named(exact, attribute.name) };
    const zeroed = stacked.map((cell) => cell.range && cell.zeroed);
    const withZero = stacked.map((cell, branch) => zeroed[branch] ?? asRange(cell));
    return {
      attribute,
      type,
      range: stored(stacked.map(asRange), attribute.name, type),
      zeroed: zeroed.some(Boolean) ? stored(withZero, `${attribute.name}_or_0`, type) : undefined,
    };
  });
  for (const name of working) {
    const values = all.map((branch) => required(branch.working?.[name]));
    columns.set(name, values);
  }
  const identities = all.map((branch) => branch.alternatives?.identity ?? sql`NULL::text`);
  const alternatives = all.some((branch) => branch.alternatives)
    ? { identity: named(identities, 'row_id'), share: named(all.map(numericShare), 'share') }
    : undefined;
  const certainties = all.map((branch) => branch.certain);
  const certain = alternatives ? isWhole(alternatives.share) : flag(certainties, 'certain');
  const presents = all.flatMap((branch) => branch.present ?? []);
  const present = presents.length === all.length ? flag(presents, 'present') : undefined;

  const selects = all.map((branch, index) =>
    select({ ...branch, columns: [...columns].map(([name, values]) => as(required(values[index]), name)) }),
  );
  return {
    source: ctes.add(stem, comment, unionAll(selects), isReadOnce ? mode : 'MATERIALIZED'),
    ...{ cells, certain, alternatives, present },
    working: Object.fromEntries(working.map((name) => [name, col(name)])),
    isReal: all.every((branch) => branch.isReal),
  };
}

/** A share that is only handed on needs no cast. */
function numericShare(row: Row): Sql {
  const share = shareOf(row);
  return share.kind === 'column' && share.table && share.name === 'share' ? share : cast(share, 'numeric');
}

/** Whether every row is known to be in every repair. */
export const isAllCertain = ({ certain, alternatives }: Row): boolean => certain === TRUE && !alternatives;

/** Gives each row a number in the working column `name`, and in `${name}_id` a text that its alternatives share. */
export function numberRows(relation: CteRows, name: string, emission: Emission): CteRows {
  const rows = fromCte(relation);
  const number = over(sql`row_number()`);
  const own = cast(number, 'text');
  const identity = rows.alternatives ? sql`coalesce(${rows.alternatives.identity}, ${own})` : own;
  const working = { [name]: number, [`${name}_id`]: sql`${identity} COLLATE "C"` };
  return toCte('numbered', 'The same rows, each with a number.', withWorking(rows, working), emission, false);
}

/** An identity made of others. No number is one, so it cannot be taken for a row's own. */
export function identityOf(...parts: Sql[]): Sql {
  const separated = parts.flatMap((part) => [quoted(','), part]).slice(1);
  return sql`concat('(', ${separated}, ')') COLLATE "C"`;
}

/** The same alternatives under an identity made of theirs. A row without one stays so. */
export function reidentified(
  { alternatives }: Row,
  parts: (identity: Sql) => Sql[],
): Alternatives | undefined {
  if (!alternatives) return undefined;
  const { identity, share } = alternatives;
  return { identity: when(sql`${identity} IS NOT NULL`, identityOf(...parts(identity))), share };
}
