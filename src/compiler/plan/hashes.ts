import { entityKey } from '../../schema/rules.js';
import type { Table } from '../../schema/schema.js';

/** The functions that hash a value with a seed, by its type. */
export const HASHES: Readonly<Record<string, string>> = {
  ...{ int2: 'hashint2extended', int4: 'hashint4extended', int8: 'hashint8extended' },
  ...{ text: 'hashtextextended', varchar: 'hashtextextended', bpchar: 'hashbpcharextended' },
  ...{ uuid: 'uuid_hash_extended', numeric: 'hash_numeric_extended' },
};

/** Their own hash functions differ in name between versions of Postgres. */
const HASHED_IN_ARRAY = ['date', 'timestamp', 'timestamptz', 'bool'];

/** Whether a bare `=` compares the key, and equal keys hash alike on every server, whatever its collation libraries. */
export const hasPlainKey = (table: Table): boolean =>
  entityKey(table).every(
    ({ type, nondeterministic }) =>
      (type.base in HASHES || HASHED_IN_ARRAY.includes(type.base)) &&
      type.equals === '=' &&
      !type.isArray &&
      !nondeterministic,
  );
