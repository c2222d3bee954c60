import { as, nested, select, unionAll } from '../emit/layout.js';
import { not, or } from '../emit/logic.js';
import type { Column } from '../schema.js';
import { columnsOf, ident } from '../sql.js';
import { candidatesColumn, changedKeys, storedKeys, type StoredChase } from '../stored.js';
import { mayBeRespelled } from './choice.js';
import type { Source } from './source.js';

/** An item of FROM with some of a table's keys. A key may be listed twice. */
export interface KeyList {
  readonly from: string;
  readonly alias: string;
}

export interface Keys {
  /** Between them, all the keys that have several rows. */
  readonly repeated: readonly KeyList[];
  /** Those of them whose rows must be counted. */
  readonly unsettled: KeyList;
  /** The one version of each of the others: these rows, unless their key is listed. */
  readonly settled?: { readonly rows: string; readonly unless: readonly KeyList[] };
}

/** The store has no counts. So it settles a key only if that has not changed, and has no conflict in what is read. */
export function fromStore({ table, key, columns }: Source, store: StoredChase): Keys {
  const stored = { from: `${storedKeys(store.name)} AS stored`, alias: 'stored' };
  const changed = { from: `${changedKeys(store.name)} AS changed`, alias: 'changed' };
  const keysOf = ({ from, alias }: KeyList, where: readonly string[] = []): string =>
    select({ columns: columnsOf(alias, key), from: [from], where });
  const withChanged = (where?: readonly string[]): KeyList => ({
    from: `${nested(unionAll([keysOf(stored, where), keysOf(changed)]))} AS unsettled`,
    alias: 'unsettled',
  });
  // Apart, since the planner has no statistics on a union, and would hash the table in its place.
  const repeated = [stored, changed];

  // Of equal values that are spelled differently, the store keeps any one.
  const others = columns.filter((column) => !key.includes(column));
  if (columns.some(mayBeRespelled) || others.some(({ name }) => !store.columns.includes(name))) {
    return { repeated, unsettled: withChanged() };
  }
  const conflicts = others.map(({ name }) => `stored.${ident(candidatesColumn(name))} IS NOT NULL`);
  // The store drops a type's modifier, and a key's domain.
  const cell = ({ name, type }: Column): string => {
    const value = `stored.${ident(name)}`;
    return as({
      name: ident(name),
      sql: type.isDomain || type.sql.includes('(') ? `CAST(${value} AS ${type.sql})` : value,
    });
  };
  const cells = [
    ...columnsOf(
      'stored',
      key.filter(({ added }) => added),
    ),
    ...columns.map(cell),
  ];
  const unsettled = withChanged([or(...conflicts)]);
  const rows = nested(select({ columns: cells, from: [stored.from], where: [not(or(...conflicts))] }));
  // A conflict in one stretch of a history unsettles all of it.
  return { repeated, unsettled, settled: { rows, unless: [table.rules?.period ? unsettled : changed] } };
}
