import type { Answer } from '../oracle/repairs.js';
import { compare, contains, rangeOf, type Range, type Value, valuesOf } from '../oracle/values.js';
import { unmatched } from './matching.js';

/** The original's rows in each repair. */
export interface Truth {
  fields: Answer['fields'];
  repairs: Value[][][];
  /** The same without the last LIMIT, if there is one. */
  uncut?: Value[][][];
  /** For each column, whether a `possible` answer may take a missing value for 0. */
  isTotal: boolean[];
  /** The query has a total order. */
  isOrdered: boolean;
  /** A group that may fail a HAVING shows its ranges as they are before it, which `repairs` do not tell. */
  hasHaving?: boolean;
}

type Shown = { exact: Value } | { range: Range };

export interface ShownRow {
  cells: Shown[];
  tight: boolean;
  certain: boolean;
}

export interface Reading {
  rows: ShownRow[];
  notes: string[];
}

export class Broken extends Error {
  constructor(
    readonly promise: string,
    detail: string,
  ) {
    super(`${promise}: ${detail}`);
  }
}

const text = (value: unknown) => JSON.stringify(value);
const same = (a: Value, b: Value) => (a === null || b === null ? a === b : compare(a, b) === 0);

/** Pairs the answer's columns with the original's, whose names and types they must keep. */
export function read(answer: Answer, notes: string[], original: Answer['fields']): Reading {
  const place = (name: string) => answer.fields.findIndex((field) => field.name === name);
  const names = original.map(({ name }) => (place(name) >= 0 ? [name] : [`${name}_glb`, `${name}_lub`]));
  const wanted = original.flatMap(({ type }, index) => names[index].map((name) => ({ name, type })));
  if (text(answer.fields.slice(0, wanted.length)) !== text(wanted))
    throw new Broken('columns', `${text(answer.fields)} for ${text(original)}`);
  const rows = answer.rows.map((row) => {
    const values = valuesOf(row, answer.fields);
    const cells = names.map((pair): Shown => {
      const [glb, lub] = pair.map((name) => values[place(name)]);
      if (pair.length === 1) return { exact: glb };
      if ((glb === null) !== (lub === null)) throw new Broken('half a range', text(row));
      return { range: glb === null || lub === null ? null : [glb, lub] };
    });
    const flag = (name: string) => {
      if (row[place(name)] === null) throw new Broken(`${name} is NULL`, text(row));
      return row[place(name)] !== 'f';
    };
    return { cells, tight: flag('tight'), certain: flag('certain') };
  });
  return { rows, notes };
}

/** In a `consistent` answer a range promises a value, and NULL, NULL promises nothing. */
const fitsConsistent = ({ cells }: ShownRow, row: Value[]) =>
  cells.every((cell, index) =>
    'exact' in cell
      ? same(cell.exact, row[index])
      : !cell.range || contains(cell.range, rangeOf([row[index]])),
  );

/** In a `possible` answer a range holds the values that there are. Without bounds, a row is not tight. */
const fitsPossible = ({ cells, tight }: ShownRow, row: Value[]) =>
  cells.every((cell, index) => {
    if ('exact' in cell) return same(cell.exact, row[index]);
    return row[index] === null || (cell.range ? contains(cell.range, rangeOf([row[index]])) : !tight);
  });

type Fits = typeof fitsConsistent;

function inEveryRepair(promise: string, rows: ShownRow[], repairs: Value[][][], fits: Fits) {
  for (const repair of repairs) {
    const row = unmatched(rows, repair, fits);
    if (row) throw new Broken(promise, `${text(row.cells)} has no row of its own in ${text(repair)}`);
  }
}

function checkTight(rows: ShownRow[], repairs: Value[][][], fits: Fits, mayBeZero: boolean[]) {
  for (const row of rows.filter(({ tight }) => tight)) {
    const matches = repairs.map((repair) => repair.filter((each) => fits(row, each)));
    row.cells.forEach((cell, index) => {
      if ('exact' in cell || (!cell.range && fits === fitsPossible)) return;
      const reached = matches.flatMap((each) => {
        const values = each.map((match) => match[index]);
        return mayBeZero[index] && (!row.certain || values.includes(null)) ? [...values, 0] : values;
      });
      if (!(cell.range ?? [null]).every((end) => reached.some((value) => same(value, end))))
        throw new Broken(
          'honest',
          `${text(row.cells)} is tight, but column ${index + 1} has ${text([...new Set(reached)])}`,
        );
    });
  }
}

function checkTransparent(
  { rows, notes }: Reading,
  right: Value[][],
  { isTotal, isOrdered }: Truth,
  isPossible: boolean,
) {
  const equals = ({ cells, tight, certain }: ShownRow, row: Value[]) =>
    tight &&
    certain &&
    cells.every((cell, index) => {
      if ('exact' in cell) return same(cell.exact, row[index]);
      const isZero = (end: Value) => isPossible && isTotal[index] && row[index] === null && end === 0;
      return (cell.range ?? [null]).every((end) => same(end, row[index]) || isZero(end));
    });
  const isRight =
    rows.length === right.length &&
    (isOrdered && !isPossible
      ? rows.every((row, index) => equals(row, right[index]))
      : !unmatched(rows, right, equals));
  if (!isRight) throw new Broken('transparent', `${text(rows)} for ${text(right)}`);
  if (notes.some((note) => /: \d+/.test(note))) throw new Broken('needless note', text(notes));
}

export function judgeConsistent(answer: Reading, truth: Truth) {
  const { repairs, uncut } = truth;
  const isCutInDoubt = answer.notes.some((note) => note.includes('LIMIT'));
  inEveryRepair('sound (consistent)', answer.rows, (isCutInDoubt && uncut) || repairs, fitsConsistent);
  checkTight(answer.rows, uncut ?? repairs, fitsConsistent, []);
  const most = Math.max(...repairs.map((rows) => rows.length));
  if (most > answer.rows.length && !isCutInDoubt && !answer.notes.some((note) => note.includes('left out')))
    throw new Broken(
      'nothing goes missing',
      `${answer.rows.length} rows of ${most}, with ${text(answer.notes)}`,
    );
  if (repairs.length === 1) checkTransparent(answer, repairs[0], truth, false);
}

export function judgePossible(answer: Reading, truth: Truth) {
  const { repairs, uncut, isTotal } = truth;
  const { rows, notes } = answer;
  inEveryRepair(
    'sound (certain)',
    rows.filter(({ certain }) => certain),
    repairs,
    fitsPossible,
  );
  const isCutInDoubt = notes.some((note) => note.includes('LIMIT'));
  for (const repair of isCutInDoubt ? [] : repairs) {
    const row = unmatched(repair, rows, (each, shown) => fitsPossible(shown, each));
    if (row)
      throw new Broken(
        'sound (possible)',
        `${text(row)} of ${text(repair)} has no row of its own in ${text(rows)}`,
      );
  }
  const judged = rows.filter(({ certain }) => certain || !truth.hasHaving);
  checkTight(judged, uncut ?? repairs, fitsPossible, isTotal);
  // A NULL sum is sorted as 0, so even on clean data the cut may differ.
  if (repairs.length === 1 && !isCutInDoubt) checkTransparent(answer, repairs[0], truth, true);
}

/**
 * Each numeric range's width divided by the true one, for the `consistent` rows that their exact columns
 * single out in every repair. Values that are NULL in some repair, or the same in all, have no true width.
 */
export function widthsOf({ rows }: Reading, { repairs }: Truth): number[] {
  return rows.flatMap(({ cells }) => {
    const named = repairs.map((repair) =>
      repair.filter((row) =>
        cells.every((cell, index) => !('exact' in cell) || same(cell.exact, row[index])),
      ),
    );
    if (named.some((matches) => matches.length !== 1)) return [];
    return cells.flatMap((cell, index) => {
      const values = named.map(([row]) => row[index]);
      if ('exact' in cell || !values.every((value) => typeof value === 'number')) return [];
      const width = Math.max(...values) - Math.min(...values);
      if (width < 1e-9) return [];
      return cell.range ? (Number(cell.range[1]) - Number(cell.range[0])) / width : Infinity;
    });
  });
}
