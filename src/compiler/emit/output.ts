import { required } from '../../errors.js';
import type { ShownBounds } from '../../options.js';
import { Names } from '../../sql-text/identifiers.js';
import { and } from '../sql/logic.js';
import { as, select, type Query } from '../sql/queries.js';
import type { Selection } from './answer.js';
import type { Emission } from './emission.js';

/** Names the bounds and the flags. A name of the user's always wins over one of ours. */
export class AddedNames {
  readonly notes: string[] = [];
  private readonly names: Names;
  private readonly given = new Map<string, string>();

  constructor(own: readonly string[]) {
    this.names = new Names(own);
  }

  /** Outputs that share a name, as two sums do, go on sharing one. */
  bound(output: string, bound: 'glb' | 'lub'): string {
    const wanted = `${output}_${bound}`;
    if (!this.given.has(wanted)) this.given.set(wanted, this.names.fresh(output, `_${bound}`));
    return required(this.given.get(wanted));
  }

  flag(wanted: 'tight' | 'certain'): string {
    const name = this.names.fresh(wanted);
    if (name !== wanted)
      this.notes.push(`the query has a column "${wanted}" of its own, so starchase's is named "${name}"`);
    return name;
  }
}

/** The last SELECT, with the columns that users see. */
export function emitOutput(
  { cells, certain, clauses }: Selection,
  outputs: readonly string[],
  bounds: ShownBounds,
  { answers }: Emission,
): { sql: Query; notes: string[] } {
  const names = new AddedNames(outputs.filter((_, index) => cells[index]?.kind === 'value'));
  const columns = cells.flatMap((cell, index) => {
    const name = required(outputs[index]);
    if (cell.kind === 'value') return as(cell.sql, name);
    if (bounds !== 'both') return as(cell[bounds], name);
    return [as(cell.glb, names.bound(name, 'glb')), as(cell.lub, names.bound(name, 'lub'))];
  });

  const tight = cells.flatMap((cell) => (cell.kind === 'range' ? cell.tight : []));
  if (bounds === 'both' && tight.length > 0) columns.push(as(and(...tight), names.flag('tight')));
  if (bounds === 'both' && answers === 'possible') columns.push(as(certain, names.flag('certain')));
  return { sql: select({ ...clauses, columns }), notes: names.notes };
}
