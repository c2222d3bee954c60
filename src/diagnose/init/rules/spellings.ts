import type { Column, Table } from '../../../schema/schema.js';
import { ident } from '../../../sql-text/quote.js';
import { counted } from '../../../text/wording.js';
import { cellsOf } from '../../cells.js';
import { family } from '../naming.js';
import { KeyedRows } from '../sampler.js';
import type { Explored } from '../survey.js';
import type { KeyGuess, RuleGuess } from '../types.js';

/** `clean`: keys that differ only in case or spaces. */

interface Spellings {
  /** Keys with several spellings, and those of them that differ in case, and in spaces. */
  readonly keys: number;
  readonly cased: number;
  readonly spaced: number;
  readonly isUpper: boolean;
}

/** Columns that are joined all get one expression: cleaning them differently would break the join. */
export async function guessSpellings(
  keys: readonly KeyGuess[],
  { joins, sampler }: Explored,
): Promise<(table: Table) => RuleGuess[]> {
  const found = new Map<Column, Spellings>();
  for (const key of keys) {
    for (const column of key.columns.filter((part) => family(part) === 'text')) {
      const spellings = await countSpellings(sampler.keyedBy(key.table, key.columns), column);
      if (spellings.keys > 0) found.set(column, spellings);
    }
  }
  const pairs = joins.flatMap(({ via, key }) => via.map((column, index) => [column, key[index] ?? column]));
  return (table) =>
    table.columns.flatMap((column): RuleGuess[] => {
      const joined = new Set(family(column) === 'text' ? [column] : []);
      for (const one of joined)
        for (const other of pairs.filter((pair) => pair.includes(one)).flat()) joined.add(other);
      const all = [...found].filter(([one]) => joined.has(one));
      const [first, own] = [all[0], found.get(column)];
      if (!first) return [];
      const name = ident(column.name);
      const trimmed = all.some(([, { spaced }]) => spaced > 0) ? `trim(${name})` : name;
      const isCased = all.some(([, { cased }]) => cased > 0);
      const value = isCased ? `${first[1].isUpper ? 'upper' : 'lower'}(${trimmed})` : trimmed;
      const rule = { name: 'clean' as const, column: column.name, value };
      if (!own) {
        const owner = keys.find((key) => key.columns.includes(first[0]))?.table;
        const evidence = `it is joined to ${owner?.name}.${first[0].name}`;
        return [{ rule, evidence, doubt: 'clean both or neither' }];
      }
      const how = [...(own.cased > 0 ? ['case'] : []), ...(own.spaced > 0 ? ['spaces'] : [])].join(' or ');
      const evidence = `${counted(own.keys, 'key has', 'keys have')} spellings that differ only in ${how}`;
      const doubt = 'they may be different things; columns that are joined to it need the same rule';
      return [{ rule, evidence, doubt }];
    });
}

async function countSpellings(rows: KeyedRows, column: Column): Promise<Spellings> {
  const others = rows.keys.filter((part) => part.column !== column);
  const cells = cellsOf(rows.table, [{ column, alias: 'spelt' }, ...others]);
  const groups = ['folded', ...others.map(({ alias }) => alias)];
  return rows.sampler.measure(`
    WITH by_key AS MATERIALIZED (
      SELECT count(DISTINCT spelt) AS spellings, count(DISTINCT btrim(spelt)) AS trimmed,
        count(DISTINCT lower(spelt)) AS lowered, bool_and(spelt = upper(spelt)) AS is_upper
      FROM (SELECT *, lower(btrim(spelt)) AS folded FROM ${cells}) spellings
      WHERE ${await rows.someKeys([{ alias: 'folded' }])} AND folded <> '' GROUP BY ${groups.join(', ')}
    )
    SELECT json_build_object('keys', count(*) FILTER (WHERE spellings > 1), 'cased', count(*) FILTER (WHERE trimmed > 1),
      'spaced', count(*) FILTER (WHERE lowered > 1), 'isUpper', count(*) FILTER (WHERE is_upper) > count(*) / 2)
    FROM by_key`);
}
