import type pg from 'pg';
import { pgSession } from '../catalog/pg-session.js';
import type { Config } from '../config/types.js';
import { pairRows } from '../results/columns.js';
import { plainSql } from '../results/plain.js';
import type { TextResult } from '../results/types.js';
import { withoutLimit } from '../sql-text/splice.js';
import { counted } from '../text/wording.js';
import { note, printNotes } from './messages.js';
import { fetchResult, type Values } from './run.js';

/** Only the raw rows have these: a GROUP BY on a declared key, or a value that the rules would have cleaned. */
const FAULT_OF_PLAIN_SQL = /^(42803|21000|22...)$/;

/** Runs the original statement too, and puts `x_plain` after each `x_glb, x_lub` of its rewritten result. */
export async function besidePlainSql(
  client: pg.Client,
  config: Config,
  original: string,
  ranged: TextResult,
  values?: Values,
): Promise<TextResult> {
  // Only a SELECT has ranges, so nothing that writes is run twice.
  if (!ranged.columns.some((column) => column.name.endsWith('_lub'))) return ranged;
  const unlimited = withoutLimit(original);
  const sql = await plainSql(unlimited, pgSession(client), config);
  const plain = await fetchResult(client, sql, values).catch((error: pg.DatabaseError) => {
    // In a transaction, the next COMMIT would roll back without a word.
    if (!FAULT_OF_PLAIN_SQL.test(error.code ?? '') || client.getTransactionStatus() !== 'I') throw error;
    note(`--compare has nothing to show, since plain SQL fails: ${error.message}`);
  });
  if (!plain) return ranged;
  printNotes(plain.notes);

  const pairing = pairRows(ranged, plain);
  if (!pairing) {
    note('--compare cannot tell the groups apart: select every column that the query groups by');
    return ranged;
  }
  if (pairing.ambiguous > 0)
    note(
      `plain SQL has several rows for ${counted(pairing.ambiguous, 'row')} here, and so no figure to show`,
    );
  if (pairing.unpaired > 0 && unlimited === original)
    note(`plain SQL returns ${counted(pairing.unpaired, 'group')} not shown here`);

  const widen = <T>(cells: readonly T[], plainCell: (glb: number) => T): T[] =>
    cells.flatMap((cell, index) => (pairing.places.has(index - 1) ? [cell, plainCell(index - 1)] : [cell]));
  return {
    columns: widen(ranged.columns, (glb) => ({
      ...plain.columns[pairing.places.get(glb) ?? -1],
      name: ranged.columns[glb]?.name.replace(/glb$/, 'plain') ?? '',
    })),
    rows: ranged.rows.map((row) => widen(row, (glb) => pairing.valueBeside(row, glb) ?? null)),
  };
}
