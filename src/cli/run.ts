import type pg from 'pg';
import { fetchText, type Fetched } from '../results/fetch.js';
import { note, printNotes, UsageError } from './messages.js';
import type { Format, Formatter } from './output/format.js';
import { formatterFor } from './output/print.js';

const BATCH_LENGTH = 64 * 1024;

/** For $1, $2 and so on. A statement takes as many as it needs. */
export type Values = readonly string[];

/** Runs one statement as it is, and prints its rows as they arrive. A slow reader slows the server down. */
export async function printStatement(
  client: pg.Client,
  sql: string,
  format: Format,
  values: Values = [],
): Promise<void> {
  const socket = client.connection.stream;
  const write = (data: string | Buffer): void => {
    if (process.stdout.write(data) || socket.isPaused()) return;
    socket.pause();
    process.stdout.once('drain', () => socket.resume());
  };
  let formatter: Formatter | undefined;
  let batch = '';
  let hasCopied = false;
  const { tag, notes } = await fetchText(client, sql, values, {
    mostRows: 0,
    onParameters: requireValues(values),
    onColumns(columns) {
      formatter = formatterFor(format, columns);
      batch = formatter.start;
    },
    onRow(row) {
      batch += formatter?.row(row);
      if (batch.length < BATCH_LENGTH) return;
      write(batch);
      batch = '';
    },
    onCopy(data) {
      if (format === 'sheet' && !hasCopied)
        note('COPY has a format of its own, which is not safe for a spreadsheet');
      hasCopied = true;
      write(data);
    },
  });
  if (formatter) write(batch + formatter.end());
  else if (tag !== undefined) note(tag, 'done');
  printNotes(notes);
}

/** Runs one statement as it is, and keeps its rows and its notes. */
export function fetchResult(client: pg.Client, sql: string, values: Values = []): Promise<Fetched> {
  const onCopy = (data: Buffer): boolean => process.stdout.write(data);
  return fetchText(client, sql, values, { onParameters: requireValues(values), onCopy });
}

const requireValues =
  ({ length }: Values) =>
  (count: number) => {
    if (count > length)
      throw new UsageError(`the SQL has no value for $${length + 1}`, 'Give one --param for each, in order.');
  };
