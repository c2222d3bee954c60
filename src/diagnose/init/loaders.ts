import type { Column, Table } from '../../schema/schema.js';
import { otherColumns } from '../cells.js';

/** The columns that loading tools add to every row. They say how it arrived, and nothing of what it describes. */

interface Convention {
  readonly name: string;
  readonly metadata: RegExp;
  /** Ways to tell the newest version of a row, best first. The first whose leading column is there is used. */
  readonly orders: readonly (readonly string[])[];
  /** Marks a deleted row. A difference in it is a conflict, so it is not metadata. */
  readonly deleted?: RegExp;
  /** It updates rows in place, so a deleted row beside a live one need not be the end of that one. */
  readonly updatesInPlace?: boolean;
}

const CONVENTIONS: readonly Convention[] = [
  {
    name: 'Airbyte',
    metadata:
      /^_airbyte_(raw_id|ab_id|\w+_hashid|(extracted|loaded|emitted|normalized)_at|meta|generation_id|unique_key_scd)$|^_ab_cdc_(?!deleted)/,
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
    // The short names place a row in a file or a sheet.
    name: 'Fivetran',
    metadata: /^_fivetran_(synced|index|id|batch)$|^_(file|line|modified|row)$/,
    orders: [['_fivetran_synced']],
    deleted: /^_fivetran_deleted$/,
    updatesInPlace: true,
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
    name: 'Stitch or Meltano',
    metadata:
      /^_?_sdc_(sequence|table_version|(batched|received|extracted|sync_started)_at|primary_key|record_hash|row)$|^_(sdc|smart)_source_(bucket|file|file_mtime|lineno|key__+sdc_primary_key)$/,
    orders: [['_sdc_sequence', '_sdc_batched_at'], ['_sdc_batched_at']],
    deleted: /^_sdc_deleted_at$/,
  },
  { name: 'dlt', metadata: /^_dlt_(id|(load|parent|root)_id|list_idx)$/, orders: [['_dlt_load_id']] },
  {
    name: 'Hevo',
    metadata: /^__hevo_(?!_?(marked_deleted|valid_|is_active))/,
    orders: [['__hevo__ingested_at'], ['__hevo_ingested_at']],
    deleted: /^__hevo__?marked_deleted$/,
    updatesInPlace: true,
  },
  {
    name: 'Sling',
    metadata: /^_sling_(?!deleted)/,
    orders: [['_sling_loaded_at'], ['_sling_synced_at']],
    deleted: /^_sling_deleted_at$/,
    updatesInPlace: true,
  },
  {
    name: 'PeerDB',
    metadata: /^_peerdb_(?!is_deleted)/,
    orders: [['_peerdb_version'], ['_peerdb_synced_at']],
    deleted: /^_peerdb_is_deleted$/,
    updatesInPlace: true,
  },
  { name: 'CloudQuery', metadata: /^_cq_(id|parent_id|sync_(time|group_id))$/, orders: [['_cq_sync_time']] },
  { name: 'a dbt snapshot', metadata: /^dbt_(scd_id|updated_at)$/, orders: [], deleted: /^dbt_is_deleted$/ },
];

/** What pipelines of people's own add. */
const LOAD_STAMP =
  /^_*((etl|elt|dwh?)_)?(load(ed)?|ingest(ed|ion)?|sync(ed)?|extracted|imported)_(at|ts|dts|time|timestamp)$|^_*(etl|elt|dwh?)_(\w+_)?(id|at|ts|date)$|^_+([a-z]+_)?(batch|load|run|row|record|raw)_?(id|uuid|hash|num|number)$/;

const lower = (column: Column): string => column.name.toLowerCase();

export const loadersOf = ({ columns }: Table): Convention[] =>
  CONVENTIONS.filter(({ metadata }) => columns.some((column) => metadata.test(lower(column))));

/** The loader that tells the newest version of a row, with the columns that are greatest for that one. */
export function orderingLoader(table: Table): (Convention & { order: Column[] }) | undefined {
  const named = (name: string): Column[] => table.columns.filter((column) => lower(column) === name);
  return loadersOf(table).flatMap((loader) => {
    const names = loader.orders.find(([first = '']) => named(first).length > 0);
    return names ? { ...loader, order: names.flatMap(named) } : [];
  })[0];
}

export const isMetadata = (column: Column): boolean =>
  LOAD_STAMP.test(lower(column)) || CONVENTIONS.some(({ metadata }) => metadata.test(lower(column)));

/** The columns outside `key` that are no metadata. */
export const dataColumns = (table: Table, key: readonly Column[]): Column[] =>
  otherColumns(table, key).filter((column) => !isMetadata(column));

/** The order in which a loader wrote the versions of a row, if one did. */
export const logOrder = (table: Table): readonly Column[] => orderingLoader(table)?.order ?? [];

/** Each of the files that a table was loaded from may number its rows anew. */
export const isFromFiles = ({ columns }: Table): boolean =>
  columns.some((column) => /^_((sdc|smart)_source_)?file$/.test(lower(column)));

export const marksDeletion = (column: Column): boolean =>
  CONVENTIONS.some(({ deleted }) => deleted?.test(lower(column)));

/** Where a loader has made a table of a nested list: the columns that give a row's parent and its place there. */
export function placeInParent({ columns }: Table): Column[] {
  const hashes = columns.filter((column) => /^_airbyte_\w+_hashid$/.test(lower(column)));
  const place =
    /^_sdc_(source_key_\w+|level_\d+_id)$|^_(dlt|cq)_(parent_id|list_idx)$|^__hevo_(ref_id|array_index)$/;
  return hashes.length > 1 ? hashes : columns.filter((column) => place.test(lower(column)));
}
