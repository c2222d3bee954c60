import { required } from '../../../errors.js';
import { INPUT, OTHER, type Attribute } from '../../ir/attributes.js';
import type { ValueType } from '../../ir/types.js';
import { cast, col, over, product, sql, type Sql } from '../../sql/expressions.js';
import { aliased, type FromItem } from '../../sql/from.js';
import { and, FALSE, TRUE } from '../../sql/logic.js';
import { as, select, unionAll, type Cte, type Select } from '../../sql/queries.js';
import type { Emission } from '../emission.js';
import { exactly, isFixed, mapRange, withSettled, type Range } from '../range.js';
import { wholeIf, type Alternatives } from './alternatives.js';
import { NamedColumns, qualify, type Working } from './columns.js';

/** The SQL for one attribute of a row: a value, or a range. */
export type RowCell = { readonly attribute: Attribute; readonly type: ValueType } & (
  | { readonly sql: Sql; readonly range?: undefined; readonly zeroed?: undefined }
  | {
      readonly range: Range;
      /** For a sum or a count: its range with 0 for a repair in which it is NULL or the row absent. */
      readonly zeroed?: Range | undefined;
    }
);

export const asRange = (cell: RowCell): Range => cell.range ?? exactly(cell.sql);

type Fields = Partial<
  Pick<
    SelectRows,
    | 'cells'
    | 'working'
    | 'certain'
    | 'alternatives'
    | 'present'
    | 'isReal'
    | 'from'
    | 'where'
    | 'groupBy'
    | 'clauses'
  >
>;

/**
 * The rows that some repair may have, as a SELECT that is being built. Each method returns a changed copy, and
 * `toCte` writes it out. An operator is a few such steps:
 *
 *     input.filter(may).certainOnlyIf(must).keep(outputs).toCte('kept', 'The rows that may pass.')
 */
export class SelectRows {
  readonly cells: readonly RowCell[] = [];
  readonly working: Working = {};
  /** Whether the row is in every repair. Never NULL. */
  readonly certain: Sql = TRUE;
  readonly alternatives: Alternatives | undefined;
  /** Set while the rows are a block's own groups: whether the group, before any HAVING, is in every repair. */
  readonly present: Sql | undefined;
  /** Each row is known to be in some repair. A join, for one, may pair two versions of one key, which none has. */
  readonly isReal: boolean = false;
  readonly from: readonly (FromItem | Sql)[] = [];
  readonly where: readonly Sql[] = [];
  readonly groupBy: readonly Sql[] = [];
  readonly clauses: Omit<Select, 'columns' | 'from' | 'where' | 'groupBy'> = {};

  constructor(
    readonly emission: Emission,
    fields: Fields = {},
  ) {
    Object.assign(this, fields);
  }

  cell({ id }: Attribute): RowCell {
    return required(this.cells.find(({ attribute }) => attribute.id === id));
  }

  range(attribute: Attribute): Range {
    return asRange(this.cell(attribute));
  }

  /** Of an exact attribute. */
  value(attribute: Attribute): Sql {
    const cell = this.cell(attribute);
    return required(cell.range ? undefined : cell.sql);
  }

  /** Whether some attributes are the same in every repair. */
  areFixed(attributes: readonly Attribute[]): Sql {
    return and(...attributes.map((attribute) => isFixed(this.range(attribute), this.cell(attribute).type)));
  }

  get share(): Sql {
    return this.alternatives?.share ?? wholeIf(this.certain);
  }

  get areAllCertain(): boolean {
    return this.certain === TRUE && !this.alternatives;
  }

  with(changes: Fields): SelectRows {
    return Object.assign(new SelectRows(this.emission, this), changes);
  }

  /** Starts anew from the same FROM and WHERE. */
  select(fields: Fields): SelectRows {
    return new SelectRows(this.emission, { from: this.from, where: this.where, ...fields });
  }

  /** Drops all other attributes, and the working columns. */
  keep(attributes: readonly Attribute[]): SelectRows {
    return this.with({ cells: attributes.map((attribute) => this.cell(attribute)), working: {} });
  }

  addCells(...cells: RowCell[]): SelectRows {
    return this.with({ cells: [...this.cells, ...cells] });
  }

  addWorking(working: Working): SelectRows {
    return this.with({ working: { ...this.working, ...working } });
  }

  join(...items: FromItem[]): SelectRows {
    return this.with({ from: [...this.from, ...items] });
  }

  filter(...conditions: Sql[]): SelectRows {
    return this.with({ where: [...this.where, ...conditions] });
  }

  /** Where `must` does not hold, a row may be missing from any repair. */
  certainOnlyIf(must: Sql): SelectRows {
    const { alternatives, certain } = this;
    return this.with({
      certain: and(certain, must),
      alternatives: alternatives && { ...alternatives, share: product(alternatives.share, wholeIf(must)) },
    });
  }

  toCte(stem: string, comment: string): CteRows {
    return unionToCte(stem, comment, [this]);
  }
}

/** Rows as they are read from a CTE. All their SQL is its columns, or constant flags. */
export class CteRows extends SelectRows {
  constructor(
    emission: Emission,
    readonly source: Sql,
    fields: Fields,
    private readonly alias = INPUT,
  ) {
    const column = (value: Sql): Sql => qualify(alias, value);
    const { cells = [], working = {}, certain = TRUE, alternatives, present, isReal = false } = fields;
    super(emission, {
      from: [aliased(source, alias)],
      cells: cells.map((cell) => {
        if (!cell.range) return { ...cell, sql: column(cell.sql) };
        const { range, zeroed } = cell;
        return { ...cell, range: mapRange(range, column), zeroed: zeroed && mapRange(zeroed, column) };
      }),
      working: Object.fromEntries(Object.keys(working).map((name) => [name, col(alias, name)])),
      certain: alternatives ? sql`${column(alternatives.share)} = 1` : column(certain),
      alternatives: alternatives && {
        identity: column(alternatives.identity),
        share: column(alternatives.share),
      },
      present: present && column(present),
      isReal,
    });
  }

  /** As the second input of a join. */
  asOther(): CteRows {
    return new CteRows(this.emission, this.source, this, OTHER);
  }

  override keep(attributes: readonly Attribute[]): CteRows {
    return new CteRows(this.emission, this.source, super.keep(attributes), this.alias);
  }

  /** Gives each row a number in the working column `name`, and in `${name}_id` a text that its alternatives share. */
  numbered(name = 'own'): CteRows {
    const number = over(sql`row_number()`);
    const own = cast(number, 'text');
    const identity = this.alternatives ? sql`coalesce(${this.alternatives.identity}, ${own})` : own;
    const rows = this.addWorking({ [name]: number, [`${name}_id`]: sql`${identity} COLLATE "C"` });
    // Every reader must see the same numbers.
    return unionToCte('numbered', 'The same rows, each with a number.', [rows], 'MATERIALIZED');
  }
}

/** Makes one CTE of several branches, which have the same attributes in the same order. */
export function unionToCte(
  stem: string,
  comment: string,
  branches: readonly SelectRows[],
  mode?: Cte['mode'],
): CteRows {
  const first = required(branches[0]);
  const { emission, working } = first;
  // A join adds the column `found`.
  const columns = new NamedColumns(['found', ...Object.keys(working)]);
  const cells = first.cells.map((cell, index) =>
    addCell(
      cell,
      branches.map(({ cells }) => required(cells[index])),
      columns,
    ),
  );
  const identities = branches.map(({ alternatives }) => alternatives?.identity ?? sql`NULL::text`);
  const alternatives = branches.some((branch) => branch.alternatives)
    ? { identity: columns.add(identities, 'row_id'), share: columns.add(branches.map(numericShare), 'share') }
    : undefined;
  const certainties = branches.map((branch) => branch.certain);
  const certain = alternatives ? undefined : columns.addFlag(certainties, 'certain');
  const presents = branches.flatMap((branch) => branch.present ?? []);
  const present = presents.length === branches.length ? columns.addFlag(presents, 'present') : undefined;

  const selects = branches.map(({ from, where, groupBy, clauses, working: own }, index) => {
    const all = [
      ...columns.selected(index),
      ...Object.keys(working).map((name) => as(required(own[name]), name)),
    ];
    return select({ ...clauses, columns: all, from, where, groupBy: [...new Set(groupBy)] });
  });
  const source = emission.ctes.add(stem, comment, unionAll(selects), mode ?? emission.mode);
  const isReal = branches.every((branch) => branch.isReal);
  return new CteRows(emission, source, { cells, working, certain, alternatives, present, isReal });
}

/** An attribute is exact only if it is so in every branch. */
function addCell({ attribute, type }: RowCell, branches: readonly RowCell[], columns: NamedColumns): RowCell {
  const exact = branches.flatMap((cell) => (cell.range ? [] : cell.sql));
  if (exact.length === branches.length) return { attribute, type, sql: columns.add(exact, attribute.name) };
  const add = (rangeOf: (cell: RowCell) => Range, stem: string): Range => {
    const ranges = branches.map(rangeOf).map((range) => withSettled(range, type, range.settled ?? FALSE));
    return columns.addRange(ranges, stem);
  };
  const range = add(asRange, attribute.name);
  if (!branches.some(({ zeroed }) => zeroed)) return { attribute, type, range };
  return {
    attribute,
    type,
    range,
    zeroed: add((cell) => cell.zeroed ?? asRange(cell), `${attribute.name}_or_0`),
  };
}

/** A share that is only handed on needs no cast. */
const numericShare = ({ share }: SelectRows): Sql =>
  share.kind === 'column' && share.table && share.name === 'share' ? share : cast(share, 'numeric');
