import { required } from '../../../errors.js';
import { Names } from '../../../sql-text/identifiers.js';
import { INPUT } from '../../ir/attributes.js';
import { col, list, type Sql } from '../../sql/expressions.js';
import { FALSE, isConstant } from '../../sql/logic.js';
import { as, type Named } from '../../sql/queries.js';
import { isEnd, mapRange, SUFFIXES, type Range } from '../range.js';

/** Columns that an operator needs for a while, by their names. */
export type Working = Readonly<Record<string, Sql>>;

/** A select list that grows as values are asked for. A value that is asked for twice gets one column. */
export class NamedColumns {
  private readonly names: Names;
  private readonly known = new Map<Sql, { name: string; values: readonly Sql[] }>();

  constructor(taken: readonly string[] = []) {
    this.names = new Names(taken);
  }

  /** Returns the column, under the alias `input`. In a UNION, `values` has one for each branch. */
  add(values: readonly Sql[], stem: string, suffix = ''): Sql {
    const column = this.known.get(list(values)) ?? { name: this.names.fresh(stem, suffix), values };
    this.known.set(list(values), column);
    return col(INPUT, column.name);
  }

  /** A flag that is constant needs no column, and so can still be folded away. */
  addFlag(values: readonly Sql[], stem: string, suffix = ''): Sql {
    const first = required(values[0]);
    const isSame = isConstant(first) && values.every((value) => value === first);
    return isSame ? first : this.add(values, stem, suffix);
  }

  /** The columns are named `stem_lo` and so on, or without a stem just `lo`. */
  addRange(ranges: readonly Range[], stem?: string): Range {
    return mapRange(required(ranges[0]), (_, field) => {
      const values = ranges.map((range) => range[field] ?? FALSE);
      const [start, suffix] = stem === undefined ? [SUFFIXES[field]] : [stem, `_${SUFFIXES[field]}`];
      return isEnd(field) ? this.add(values, start, suffix) : this.addFlag(values, start, suffix);
    });
  }

  selected(branch = 0): Named[] {
    return [...this.known.values()].map(({ name, values }) => as(required(values[branch]), name));
  }

  get working(): Working {
    return Object.fromEntries(this.selected().map(({ name, sql }) => [name, sql]));
  }
}

/** The same column under another alias. A constant stays as it is. */
export const qualify = (alias: string, value: Sql): Sql =>
  value.kind === 'column' ? col(alias, value.name) : value;
