import { required } from '../faults.js';
import { Names } from '../names.js';
import { ident } from '../sql.js';
import type { Presentation, Selection } from './answer.js';
import { select } from './layout.js';
import { and } from './logic.js';

/** The last SELECT, with the columns that users see. A name of theirs always wins over one of ours. */
export function emitOutput(
  { cells, certain, clauses }: Selection,
  outputs: readonly string[],
  { answers, bounds }: Presentation,
): { sql: string; notes: string[] } {
  const names = new Names(outputs.filter((_, index) => cells[index]?.kind === 'value'));
  // Outputs that share a name, as two sums do, go on sharing one.
  const given = new Map<string, string>();
  const nameOf = (stem: string, suffix: string): string => {
    if (!given.has(stem + suffix)) given.set(stem + suffix, names.fresh(stem, suffix));
    return ident(required(given.get(stem + suffix)));
  };
  const columns = cells.flatMap((cell, index) => {
    const name = required(outputs[index]);
    if (cell.kind === 'value') return `${cell.sql} AS ${ident(name)}`;
    if (bounds !== 'both') return `${cell[bounds]} AS ${ident(name)}`;
    return [`${cell.glb} AS ${nameOf(name, '_glb')}`, `${cell.lub} AS ${nameOf(name, '_lub')}`];
  });

  const notes: string[] = [];
  const addFlag = (wanted: string, sql: string): void => {
    const name = names.fresh(wanted);
    if (name !== wanted)
      notes.push(`the query has a column "${wanted}" of its own, so starchase's is named "${name}"`);
    columns.push(`${sql} AS ${name}`);
  };
  const tight = cells.flatMap((cell) => (cell.kind === 'range' ? cell.tight : []));
  if (bounds === 'both' && tight.length > 0) addFlag('tight', and(...tight));
  if (bounds === 'both' && answers === 'possible') addFlag('certain', certain);
  return { sql: select({ ...clauses, columns }), notes };
}
