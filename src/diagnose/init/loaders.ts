import type { Column, Table } from '../../compiler/index.js';

/** The columns that loading tools add to every row. They say how it arrived, and nothing of what it describes. */

interface Convention {
  readonly name: string;
  readonly metadata: RegExp;
  /** Ways to tell the newest version of a row, best first. The first whose leading column is there is used. */
  readonly orders: readonly (readonly string[])[];
  /** Marks a deleted row. A difference in it is a conflict, so it is not metadata. */
  readonly deleted?: RegExp;
}

const CONVENTIONS: readonly Convention[] = [
  {
    name: 'Airbyte',
    metadata:
      /^_airbyte_(raw_id|ab_id|\w+_hashid|(extracted|loaded|emitted|normalized)_at|meta|generation_id)$|^_ab_cdc_(?!deleted)/,
    orders: [
      ['_ab_cdc_cursor', '_airbyte_extracted_at'],
      ['_ab_cdc_lsn', '_airbyte_extracted_at', '_airbyte_emitted_at'],
      ['_ab_cdc_log_file', '_ab_cdc_log_pos', '_airbyte_extracted_at', '_airbyte_emitted_at'],
      ['_airbyte_extracted_at'],
      ['_airbyte_emitted_at'],
    ],
    deleted: /^_ab_cdc_deleted_at$/,
  },
  {
    name: 'Fivetran',
    metadata: /^_fivetran_(synced|index|id)$/,
    orders: [['_fivetran_synced']],
    deleted: /^_fivetran_deleted$/,
  },
  {
    name: 'Debezium',
    metadata: /^__(op|(source_)?(ts_[mun]s|lsn|txid|db|schema|table|file|pos|row|snapshot|connector|name))$/,
    orders: [
      ['__source_lsn'],
      ['__lsn'],
      ['__source_file', '__source_pos', '__source_row'],
      ['__source_ts_ns', '__ts_ns'],
      ['__source_ts_us', '__ts_us'],
      ['__source_ts_ms', '__ts_ms'],
      ['__ts_ms'],
    ],
    deleted: /^__deleted$/,
  },
  {
    // _sdc_source_key_* and _sdc_level_*_id are the keys of nested tables, and no metadata.
    name: 'Stitch',
    metadata: /^_sdc_(sequence|table_version|(batched|received|extracted)_at)$/,
    orders: [['_sdc_sequence', '_sdc_batched_at']],
    deleted: /^_sdc_deleted_at$/,
  },
  { name: 'a dbt snapshot', metadata: /^dbt_(scd_id|updated_at)$/, orders: [], deleted: /^dbt_is_deleted$/ },
];

/** What pipelines of people's own add. */
const LOAD_STAMP =
  /^_*((etl|elt|dwh?)_)?(load(ed)?|ingest(ed|ion)?|sync(ed)?|extracted|imported)_(at|ts|dts|time|timestamp)$|^_*(etl|elt|dwh?)_(\w+_)?(id|at|ts|date)$|^_+(batch|load|run)_id$/;

export interface Loader {
  readonly name: string;
  /** Greatest for the newest version of a row. Empty if the table has no such columns. */
  readonly order: readonly Column[];
  readonly deleted: Column | undefined;
}

const lower = (column: Column): string => column.name.toLowerCase();

export function loadersOf({ columns }: Table): Loader[] {
  const named = (name: string): Column[] => columns.filter((column) => lower(column) === name);
  return CONVENTIONS.filter(({ metadata }) => columns.some((column) => metadata.test(lower(column)))).map(
    ({ name, orders, deleted }) => ({
      name,
      order: orders.find(([first = '']) => named(first).length > 0)?.flatMap(named) ?? [],
      deleted: columns.find((column) => deleted?.test(lower(column))),
    }),
  );
}

export const isMetadata = (column: Column): boolean =>
  LOAD_STAMP.test(lower(column)) || CONVENTIONS.some(({ metadata }) => metadata.test(lower(column)));

/** The order in which a loader wrote the versions of a row, if one did. */
export const logOrder = (table: Table): readonly Column[] =>
  loadersOf(table).find(({ order }) => order.length > 0)?.order ?? [];
