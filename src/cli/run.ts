import type pg from 'pg';
import { pgSession } from '../catalog/pg-session.js';
import { withNotes, type Noted } from '../library/notices.js';
import { columnTypes } from '../results/columns.js';
import { formatterFor } from './output/print.js';
import type { Format, Formatter, Result, ResultColumn, Row } from './output/result.js';
import { note, UsageError } from './report.js';

const BATCH_LENGTH = 64 * 1024;

/** For $1, $2 and so on. A statement takes as many as it needs. */
export type Values = readonly string[];

interface Receiver {
  columns(columns: readonly ResultColumn[]): void;
  row(row: Row): void;
  copied(data: Buffer): void;
}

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
  const { result: tag, notes } = await run(client, sql, values, {
    columns(columns) {
      formatter = formatterFor(format, columns);
      batch = formatter.start;
    },
    row(row) {
      batch += formatter?.row(row);
      if (batch.length < BATCH_LENGTH) return;
      write(batch);
      batch = '';
    },
    copied(data) {
      if (format === 'sheet' && !hasCopied)
        note('COPY has a format of its own, which is not safe for a spreadsheet');
      hasCopied = true;
      write(data);
    },
  });
  if (formatter) write(batch + formatter.end());
  else if (tag !== undefined) note(tag, 'done');
  for (const text of notes) note(text);
}

/** Runs one statement as it is, and keeps its rows. */
export async function fetchResult(
  client: pg.Client,
  sql: string,
  values: Values = [],
  onNote: (text: string) => void = note,
): Promise<Result> {
  let columns: readonly ResultColumn[] = [];
  const rows: Row[] = [];
  const { notes } = await run(client, sql, values, {
    columns: (described) => (columns = described),
    row: (row) => rows.push(row),
    copied: (data) => process.stdout.write(data),
  });
  for (const text of notes) onNote(text);
  return { columns, rows };
}

/**
 * Drives the protocol itself, because a cursor would cost the query its parallel plan. The extended
 * protocol takes one statement only, so nothing can ride along unbounded. Returns the command's tag.
 */
async function run(
  client: pg.Client,
  sql: string,
  values: Values,
  receiver: Receiver,
): Promise<Noted<string | undefined>> {
  const { columns, parameters } = await pgSession(client).describe(sql);
  if (parameters.length > values.length) {
    throw new UsageError(
      `the SQL has no value for $${values.length + 1}`,
      'Give one --param for each, in order.',
    );
  }
  const types = await columnTypes(
    client,
    columns.map((column) => column.type),
  );
  let tag: string | undefined;
  const send = (resolve: (tag: string | undefined) => void, reject: (error: Error) => void): void => {
    client.query({
      submit(connection: pg.Connection) {
        connection.parse({ name: '', text: sql, types: [] }, true);
        connection.bind({ values: values.slice(0, parameters.length) }, true);
        connection.describe({ type: 'P' }, true);
        connection.execute({}, true);
        connection.sync();
      },
      handleRowDescription: ({ fields }: { fields: pg.FieldDef[] }) =>
        receiver.columns(fields.map(({ name }, index) => ({ name, ...types[index] }))),
      handleDataRow: ({ fields }: { fields: Row }) => receiver.row(fields),
      handleCopyData: ({ chunk }: { chunk: Buffer }) => receiver.copied(Buffer.from(chunk)),
      handleCopyInResponse(connection: pg.Connection & { sendCopyFail(reason: string): void }) {
        connection.sendCopyFail("starchase sends no data; use psql's \\copy");
        connection.sync();
      },
      handleCommandComplete: ({ text }: { text: string }) => (tag = text),
      handleEmptyQuery: () => undefined,
      handleReadyForQuery: () => resolve(tag),
      handleError: reject,
    });
  };
  return withNotes(client, sql, () => new Promise(send));
}
