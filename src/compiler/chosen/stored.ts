import { as, nested, select, unionAll } from '../emit/layout.js';
import { or } from '../emit/logic.js';
import type { Column } from '../schema.js';
import { columnsOf, ident } from '../sql.js';
import { candidatesColumn, changedKeys, storedKeys, type StoredChase } from '../stored.js';
import { mayBeRespelled } from './choice.js';
import type { Source } from './source.js';

/** What the store knows of a table's keys, as items of FROM without an alias. A key may be listed twice. */
export interface Stored {
  /** Those that may have several rows. */
  readonly repeated: string;
  /** Those of them whose rows must be counted: they have changed, or conflict in a column that is read. */
  readonly unsettled: string;
  /** The one version of each of the others, if the store has all that is read. Unsettled keys are here too. */
  readonly settled: string | undefined;
}

export function fromStore({ key, columns }: Source, store: StoredChase): Stored {
  const rows = [`${storedKeys(store.name)} AS stored`];
  const keys = columnsOf('stored', key);
  const changed = select({
    columns: columnsOf('changed', key),
    from: [`${changedKeys(store.name)} AS changed`],
  });
  const withChanged = (where: readonly string[]): string =>
    nested(unionAll([select({ columns: keys, from: rows, where }), changed]));
  const repeated = withChanged([]);

  // Of equal values that are spelled differently, the store keeps any one.
  const others = columns.filter((column) => !key.includes(column));
  if (columns.some(mayBeRespelled) || others.some(({ name }) => !store.columns.includes(name))) {
    return { repeated, unsettled: repeated, settled: undefined };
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
  return {
    repeated,
    unsettled: withChanged([or(...conflicts)]),
    settled: nested(select({ columns: cells, from: rows })),
  };
}
