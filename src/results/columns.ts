import type { TextResult, ResultColumn, TextRow } from './types.js';

/** Which column of a rewritten result is which. */
export interface ColumnRoles {
  /** Those that tell the rows apart. */
  readonly exact: readonly number[];
  /** A lub follows its glb. */
  readonly ranges: readonly { readonly name: string; readonly glb: number }[];
  readonly tight?: number | undefined;
  readonly certain?: number | undefined;
}

/** `mayHaveCertain`: it is a `possible` or a `chosen` answer. */
export function columnRoles(columns: readonly ResultColumn[], mayHaveCertain: boolean): ColumnRoles {
  const ranges = columns.flatMap(({ name }, glb) =>
    name.endsWith('_glb') && columns[glb + 1]?.name.endsWith('_lub') ? { name: name.slice(0, -4), glb } : [],
  );
  let end = columns.length;
  // `tight` and `certain` get a number if the query has columns of those names.
  const flag = (pattern: RegExp): number | undefined =>
    columns[end - 1]?.kind === 'boolean' && pattern.test(columns[end - 1]?.name ?? '') ? --end : undefined;
  const certain = mayHaveCertain ? flag(/^certain(_\d+)?$/) : undefined;
  const tight = ranges.length > 0 ? flag(/^tight(_\d+)?$/) : undefined;
  const isRange = (index: number): boolean => ranges.some(({ glb }) => index === glb || index === glb + 1);
  const exact = [...columns.slice(0, end).keys()].filter((index) => !isRange(index));
  return { exact, ranges, tight, certain };
}

/** The rows of an answer with ranges, each beside its row of an answer that has the query's own columns. */
export interface Pairing {
  /** For the place of each range's glb, where the other answer has that column. */
  readonly places: ReadonlyMap<number, number>;
  /** The other answer's value for the range whose glb is at `glb`. Undefined if the row has no partner. */
  readonly valueBeside: (row: TextRow, glb: number) => string | null | undefined;
  /** How many of the other's rows have no partner. */
  readonly unpaired: number;
  /** How many rows have none because the other answer has several, as it does of a row that is stored twice. */
  readonly ambiguous: number;
}

/** Undefined if two rows with ranges agree in every exact column. */
export function pairRows(ranged: TextResult, other: TextResult): Pairing | undefined {
  // A column keeps its name and its place in the order, unless it becomes a range.
  let next = 0;
  const places = other.columns.map(({ name }, own) => {
    const glb = next;
    const isRange = ranged.columns[glb]?.name !== name;
    next += isRange ? 2 : 1;
    return { own, glb, isRange };
  });
  const exact = places.filter(({ isRange }) => !isRange);
  const groupOf = (row: TextRow, side: 'own' | 'glb'): string =>
    JSON.stringify(exact.map((place) => row[place[side]]));

  const groups = new Set(ranged.rows.map((row) => groupOf(row, 'glb')));
  if (groups.size < ranged.rows.length) return undefined;
  const partners = new Map<string, TextRow | undefined>();
  for (const row of other.rows) {
    const group = groupOf(row, 'own');
    partners.set(group, partners.has(group) ? undefined : row);
  }
  const ranges = new Map(places.filter(({ isRange }) => isRange).map(({ glb, own }) => [glb, own]));
  return {
    places: ranges,
    valueBeside: (row, glb) => partners.get(groupOf(row, 'glb'))?.[ranges.get(glb) ?? -1],
    ambiguous: [...groups].filter((group) => partners.has(group) && !partners.get(group)).length,
    unpaired: [...partners.keys()].filter((group) => !groups.has(group)).length,
  };
}
