import type { Column, Table } from '../../schema/schema.js';

/** What the names of tables and columns suggest. The conventions are English ones. */

const ID_WORDS = /^(id|key|sk|pk|fk|uuid|guid|code|no|nr|num|number|ref|sku)$/;
const TABLE_AFFIXES = /^(dim|dimension|fact|facts|fct|stg|raw|tbl|lkp|lookup|d|f|t)$/;
// Only a document has lines that are numbered: a `product_line` or an `airline` is none.
const LINE =
  /^((\w*(order|invoice|receipt|ticket|sales?|bill|quote|cart|journal|entry|transaction|txn|shipment|claim|document|doc)|po|so)?line(item)?|seq|sequence|position|pos)(id|key|no|nr|num|number)?$|^item(no|nr|num|number)$/;
const CHUNK =
  /^(chunk|fragment|passage|segment|split|part|page|paragraph|element|item|line|list|array)(index|idx|seq|sequence|ordinal)$|^(chunk|fragment|passage)(id|no|nr|num|number|position|order|offset)$/;
const RECORD = /^(transaction|txn|trans|event|record|row|fact)$/;
const DOCUMENT = /^(order|invoice|receipt|ticket|sale|payment|booking|shipment)$/;

/** Every column is compared with every other, so each name is read once. */
function memoized<Subject extends object, Rest extends unknown[], Result>(
  read: (subject: Subject, ...rest: Rest) => Result,
): (subject: Subject, ...rest: Rest) => Result {
  const known = new WeakMap<Subject, Result>();
  return (subject, ...rest) => {
    if (!known.has(subject)) known.set(subject, read(subject, ...rest));
    return known.get(subject) as Result;
  };
}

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
const subject = memoized((table: Table) => {
  const all = words(table.name.replace(/^dim(?!ension)(?=[a-z]{4})/, ''));
  const kept = all.filter(
    (word, index) => !TABLE_AFFIXES.test(word) || (index > 0 && index < all.length - 1),
  );
  const parts = kept.length > 0 ? kept : all;
  return {
    whole: singular(parts.join('')),
    last: singular(parts.at(-1) ?? ''),
    isOneWord: parts.length === 1,
  };
});

/** Whether all of a table's columns start with one short prefix, as `lo_custkey` does. */
const hasPrefix = memoized(({ columns }: Table) => {
  const names = columns.map(({ name }) => words(name));
  const first = names[0]?.[0] ?? '';
  return first.length <= 2 && names.length > 1 && names.every((name) => name.length > 1 && name[0] === first);
});

const readName = memoized((column: Column, table: Table) => {
  const all = words(column.name).slice(hasPrefix(table) ? 1 : 0);
  const identified = whatItIdentifies(all);
  const stem = identified ?? all;
  return { whole: all.join(''), stem, noun: singular(stem.join('')), isId: identified !== undefined };
});

/** `store` for `store_id`, `id_store` and `storekey`. */
function whatItIdentifies(name: readonly string[]): readonly string[] | undefined {
  const last = name.at(-1) ?? '';
  if (ID_WORDS.test(last)) return name.slice(0, -1);
  if (name[0] === 'id') return name.slice(1);
  const [, glued] = /^(.{3,})key$/.exec(last) ?? /^(.{4,})(?<!pa|val)id$/.exec(last) ?? [];
  return glued ? [...name.slice(0, -1), glued] : undefined;
}

/** In lower case, without separators or the table's prefix: `validfrom`. */
export const plainName = (table: Table, column: Column): string => readName(column, table).whole;

/** Whether `column` is named as an attribute of what `owner` names: `brewery_name`, for `brewery_id`. */
export function describes(table: Table, column: Column, owner: Column): boolean {
  const stem = readName(owner, table).stem.join('');
  return column !== owner && stem.length > 2 && plainName(table, column).startsWith(stem);
}

/** `customer_id` in `customers_snapshot`. */
export const isInTableName = (table: Table, column: Column): boolean =>
  words(table.name).map(singular).includes(readName(column, table).noun);

export const isIdentifier = (table: Table, column: Column): boolean => readName(column, table).isId;

/** Numbers the lines of an order, or the like. */
export const isLineNumber = (table: Table, column: Column): boolean =>
  LINE.test(readName(column, table).whole);

/** Numbers the pieces that a document was cut into, or the like. */
export const isChunkNumber = (table: Table, column: Column): boolean =>
  CHUNK.test(readName(column, table).whole);

/** 2 for `unique_id` or `surrogate_key`, 1 for `unique_line_id` in `invoice_line`, else 0. */
export function claimsUniqueness(table: Table, column: Column): number {
  const { stem, isId } = readName(column, table);
  const rest = stem.filter((word) => !/^(unique|uniq|surrogate|primary|composite)$/.test(word));
  if (!isId || rest.length === stem.length) return 0;
  return rest.length === 0 ? 2 : Number(subject(table).whole.includes(singular(rest.join(''))));
}

/** Such as `transaction_id`, which names one row of whatever table it is in. */
export function identifiesRecord(table: Table, column: Column): boolean {
  const { noun, isId } = readName(column, table);
  return isId && RECORD.test(noun);
}

/** That, or such as `order_id`, which names something that may have several lines. */
export function identifiesEvent(table: Table, column: Column): boolean {
  const { noun, isId } = readName(column, table);
  return isId && (RECORD.test(noun) || DOCUMENT.test(noun));
}

/** `id`, `code` or the like, and nothing more. */
export function isBareIdentifier(table: Table, column: Column): boolean {
  const { stem, isId } = readName(column, table);
  return isId && stem.length === 0;
}

/**
 * How well a column of `table` is named after `target`: 0 not at all, 1 with a role (`ship_to_store_id`,
 * `orderdate`) or after its last word, 2 shortened (`custkey`), 3 in full (`store_id`, `store`).
 */
export function namedAfter(table: Table, column: Column, target: Table): number {
  const { noun, isId } = readName(column, table);
  const { whole, last, isOneWord } = subject(target);
  if (noun === '' || whole === '') return 0;
  if (noun === whole) return 3;
  // `store` is not short for `storesales`.
  if (isId && isOneWord && [3, 4].includes(noun.length) && whole.length <= 8 && whole.startsWith(noun))
    return 2;
  return (whole.length >= 4 && noun.endsWith(whole)) || (isId && noun === last) ? 1 : 0;
}

/** How much a column's name claims to be its own table's key: 0 not, up to 4. */
export function claimsKey(table: Table, column: Column): number {
  const { stem, isId, whole } = readName(column, table);
  const own = namedAfter(table, column, table);
  if (!isId) return own === 3 ? 1 : 0;
  if (stem.length === 0) return /^(id|pk|key|uuid)$/.test(whole) ? 4 : 2;
  if (own >= 2) return /(id|key|sk|pk)$/i.test(column.name) ? 3 : 2;
  // `order_id` in `shop_orders`, but not `parent_store_id` in `store`.
  return own === 1 && stem.length === 1 && !subject(table).isOneWord ? 2 : 0;
}

/** `ship_to` for `ship_to_store_id`. */
export function roleName(table: Table, column: Column): string {
  return readName(column, table).stem.join('_') || column.name;
}

const FAMILIES: Readonly<Record<string, RegExp>> = {
  number: /^(int[248]|numeric)$/,
  text: /^(text|varchar|bpchar|citext)$/,
  date: /^date$/,
  uuid: /^uuid$/,
};

/** Columns of one family can be joined. Undefined for a type that keys seldom have. */
export const family = memoized(
  (column: Column): string | undefined =>
    Object.entries(FAMILIES).find(([, types]) => types.test(column.type.base))?.[0],
);
