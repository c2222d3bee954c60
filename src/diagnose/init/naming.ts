import type { Column, Table } from '../../compiler/schema.js';

/** What the names of tables and columns suggest. The conventions are English ones. */

const ID_WORDS = /^(id|key|sk|pk|fk|uuid|guid|code|no|nr|num|number|ref|sku)$/;
const TABLE_AFFIXES = /^(dim|dimension|fact|facts|fct|stg|raw|tbl|lkp|lookup|d|f|t)$/;
const LINE =
  /^(\w*line(item)?|seq|sequence|position|pos)(id|key|no|nr|num|number)?$|^item(no|nr|num|number)$/;
const EVENT =
  /^(transaction|txn|trans|order|invoice|receipt|ticket|event|sale|payment|booking|record|row|fact)$/;

function words(name: string): string[] {
  const spaced = name.replace(/(\p{Ll}|\p{N})(\p{Lu})/gu, '$1 $2').toLowerCase();
  return spaced.split(/[^\p{L}\p{N}]+/u).filter(Boolean);
}

/** Not always a word, but the same for a noun and its plural: `movie` and `movies` give `movy`. */
function singular(word: string): string {
  return word
    .replace(/(?<=[^s])s$/, '')
    .replace(/ie$/, 'y')
    .replace(/(?<=s|x|ch|sh)e$/, '')
    .replace(/(?<=[^s])s$/, '');
}

/** `dim_stores` is about `store`. */
function subject(table: Table): string[] {
  const all = words(table.name);
  const kept = all.filter(
    (word, index) => !TABLE_AFFIXES.test(word) || (index > 0 && index < all.length - 1),
  );
  return kept.length > 0 ? kept : all;
}

/** Without the short prefix that all of a table's columns may share, as in `lo_custkey`. */
function columnWords(table: Table, column: Column): string[] {
  const [first = '', ...rest] = words(column.name);
  const isPrefix =
    first.length <= 2 &&
    table.columns.length > 1 &&
    table.columns.every(({ name }) => words(name).length > 1 && words(name)[0] === first);
  return isPrefix ? rest : words(column.name);
}

interface Reading {
  /** The words that say what it identifies. */
  readonly stem: readonly string[];
  readonly isId: boolean;
}

function read(table: Table, column: Column): Reading {
  const all = columnWords(table, column);
  const last = all.at(-1) ?? '';
  if (ID_WORDS.test(last)) return { stem: all.slice(0, -1), isId: true };
  if (all[0] === 'id') return { stem: all.slice(1), isId: true };
  const [, glued] = /^(.{3,})key$/.exec(last) ?? /^(.{4,})(?<!pa|val)id$/.exec(last) ?? [];
  return glued ? { stem: [...all.slice(0, -1), glued], isId: true } : { stem: all, isId: false };
}

export const isIdentifier = (table: Table, column: Column): boolean => read(table, column).isId;

/** Numbers the lines of an order, or the like. */
export const isLineNumber = (table: Table, column: Column): boolean =>
  LINE.test(columnWords(table, column).join(''));

/** Such as `transaction_id`: it names something that happens, which a fact table records. */
export function identifiesEvent(table: Table, column: Column): boolean {
  const { stem, isId } = read(table, column);
  return isId && EVENT.test(stem.join(''));
}

/** `id`, `code` or the like, and nothing more. */
export function isBareIdentifier(table: Table, column: Column): boolean {
  const { stem, isId } = read(table, column);
  return isId && stem.length === 0;
}

/**
 * How well a column of `table` is named after `target`: 0 not at all, 1 with a role (`ship_to_store_id`,
 * `orderdate`) or after its last word, 2 shortened (`custkey`), 3 in full (`store_id`, `store`).
 */
export function namedAfter(table: Table, column: Column, target: Table): number {
  const { stem, isId } = read(table, column);
  const written = singular(stem.join(''));
  const wanted = singular(subject(target).join(''));
  if (written === '' || wanted === '') return 0;
  if (written === wanted) return 3;
  if (isId && written.length >= 4 && subject(target).length === 1 && wanted.startsWith(written)) return 2;
  const hasRole = wanted.length >= 4 && written.endsWith(wanted);
  return hasRole || (isId && written === singular(subject(target).at(-1) ?? '')) ? 1 : 0;
}

/** How much a column's name claims to be its own table's key: 0 not, up to 4. */
export function claimsKey(table: Table, column: Column): number {
  const { stem, isId } = read(table, column);
  const own = namedAfter(table, column, table);
  if (!isId) return own === 3 ? 1 : 0;
  if (stem.length === 0) return /^(id|pk|key|uuid)$/.test(columnWords(table, column).join('')) ? 4 : 2;
  if (own >= 2) return /(id|key|sk|pk)$/i.test(column.name) ? 3 : 2;
  // `order_id` in `shop_orders`, but not `parent_store_id` in `store`.
  return own === 1 && stem.length === 1 && subject(table).length > 1 ? 2 : 0;
}

/** Whether two tables' columns go by one name, prefixes and case aside. */
export function sameName(table: Table, column: Column, other: Table, otherColumn: Column): boolean {
  return columnWords(table, column).join('') === columnWords(other, otherColumn).join('');
}

/** `ship_to` for `ship_to_store_id`. */
export function roleName(table: Table, column: Column): string {
  return read(table, column).stem.join('_') || column.name;
}

const FAMILIES: Readonly<Record<string, RegExp>> = {
  number: /^(int[248]|numeric)$/,
  text: /^(text|varchar|bpchar|citext)$/,
  date: /^date$/,
  uuid: /^uuid$/,
};

/** Columns of one family can be joined. Undefined for a type that keys seldom have. */
export function family(column: Column): string | undefined {
  return Object.entries(FAMILIES).find(([, types]) => types.test(column.type.base))?.[0];
}
