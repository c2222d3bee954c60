import type { Column, Table } from '../../compiler/index.js';
import { referencedKey } from './joins.js';
import { KeyJudge } from './key-judge.js';
import { isMetadata } from './loaders.js';
import type { Sampler } from './sampler.js';
import { sameColumns, type Declared, type Join, type KeyGuess } from './types.js';
import { validityOf } from './validity.js';

/**
 * A wrong key merges rows that are different things, and makes every total too low. So a guess stands only
 * if its name and the data agree. Any other is offered with its doubt.
 */
export async function guessKey(
  table: Table,
  declared: Declared,
  joins: readonly Join[],
  sampler: Sampler,
): Promise<KeyGuess> {
  const snapshot = declared.snapshots?.get(table);
  const judge = new KeyJudge(table, joins, snapshot?.validity ?? validityOf(table), sampler);
  const referenced = referencedKey(table, joins);
  const own = declared.keys.filter((key) => key.table === table);
  if (referenced) {
    const stated = own.find((key) => sameColumns(key.columns, referenced));
    return stated ? judge.declared(stated, true) : judge.referenced(referenced);
  }

  // A loader's row number is unique whatever the rows say, so it would hide every conflict.
  const isLoaders = (column: Column): boolean => isMetadata(column) || !!snapshot?.metadata.includes(column);
  const stated = own.find((key) => !key.columns.some(isLoaders));
  if (stated) return judge.declared(stated, false);

  const guesses: KeyGuess[] = [];
  for (const column of judge.identifiers().filter((column) => !isLoaders(column))) {
    const guess = await judge.identifier(column);
    guesses.push(guess);
    // In a history, the key that has versions says more than a surrogate that has none.
    if (!guess.doubt && (guess.scope || !judge.validity)) return guess;
  }
  return guesses.find((guess) => !guess.doubt) ?? own[0] ?? guesses[0] ?? judge.lastResort();
}
