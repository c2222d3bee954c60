import type { StarDeclaration } from '../config/types.js';
import { configError } from '../errors.js';
import { withSuffix } from '../sql-text/identifiers.js';
import type { Column, Dimension, QualifiedName, Star, Table } from './schema.js';

/** Finds what the configuration's names refer to. YAML eats quotes, so a name is tried as spelled first. */

const PART = String.raw`"(?:[^"]|"")+"|[^."]+`;
const DOTTED = new RegExp(`^(?:(${PART})\\.)?(${PART})$`);

const isQuoted = (part: string): boolean => /^"(?:[^"]|"")+"$/.test(part);

function asSpelled(part: string): string {
  return withSuffix(isQuoted(part) ? part.slice(1, -1).replaceAll('""', '"') : part, '');
}

function asSqlReadsIt(part: string): string {
  return asSpelled(isQuoted(part) ? part : part.replace(/[A-Z]/g, (letter) => letter.toLowerCase()));
}

/** What a name of one part may mean, likeliest first. */
export function spellings(written: string): string[] {
  return [...new Set([written, asSpelled(written), asSqlReadsIt(written)])];
}

/** What a table's name may mean, likeliest first. */
export function tableSpellings(written: string): QualifiedName[] {
  const [, schema, name] = DOTTED.exec(written) ?? [];
  if (schema === undefined || name === undefined) return spellings(written).map((name) => ({ name }));
  const qualified = spellings(schema).flatMap((schema) => spellings(name).map((name) => ({ schema, name })));
  return [...qualified, { name: written }];
}

export function declaredColumns(
  table: Pick<Table, 'name' | 'columns'>,
  written: readonly string[],
  origin: string,
): Column[] {
  return written.map((name) => {
    const [column] = spellings(name).flatMap((spelling) => table.columns.filter((c) => c.name === spelling));
    if (column) return column;
    throw configError(
      origin,
      `table "${table.name}" has no column "${name}"`,
      `Its columns are ${table.columns.map((c) => c.name).join(', ')}.`,
    );
  });
}

/** Undefined if one of the star's tables does not exist here. */
export function declaredStar(
  star: StarDeclaration,
  find: (written: string) => Table | undefined,
): Star | undefined {
  const fact = find(star.fact);
  if (!fact) return undefined;
  const dimensions: Dimension[] = [];
  for (const { table: written, via, as, origin } of star.dimensions) {
    const table = find(written);
    if (!table) return undefined;
    const { declaredKey: key, rules } = table;
    // For a history, one more column says at which instant.
    if (!key || (via.length !== key.length && !(rules?.period && via.length === key.length + 1))) {
      throw configError(
        origin,
        `"via" must name one column of the fact table for each column of the key of "${table.name}"`,
        'Declare that key under "keys", and list the columns in its order.',
      );
    }
    const { via: columns, parent } = referringColumns(fact, dimensions, via, origin);
    dimensions.push({
      role: as ?? table.name,
      table,
      key,
      via: columns.slice(0, key.length),
      asOf: columns[key.length],
      parent,
    });
  }
  return { name: star.name, fact, dimensions };
}

/** `store_id` is a column of the fact table, and `store.country_id` one of an earlier dimension. */
function referringColumns(
  fact: Table,
  earlier: readonly Dimension[],
  written: readonly string[],
  origin: string,
): Pick<Dimension, 'via' | 'parent'> {
  const isFacts = (name: string): boolean => fact.columns.some((c) => spellings(name).includes(c.name));
  const parent = earlier
    .toSorted((a, b) => b.role.length - a.role.length)
    .find(({ role }) => written.every((name) => !isFacts(name) && name.startsWith(`${role}.`)));
  if (parent) {
    const names = written.map((name) => name.slice(parent.role.length + 1));
    return { parent, via: declaredColumns(parent.table, names, origin) };
  }
  const dotted = written.find((name) => !isFacts(name) && name.includes('.'));
  if (dotted === undefined) return { via: declaredColumns(fact, written, origin) };
  throw configError(
    origin,
    `table "${fact.name}" has no column "${dotted}"`,
    'To go through a dimension, list that first, and put its name before each column: [store.country_id].',
  );
}
