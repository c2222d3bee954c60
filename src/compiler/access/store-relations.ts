import { verbatim, type Sql } from '../sql/expressions.js';
import {
  changedKeys,
  chosenRowsIn,
  exceptionsTo,
  sieveOf,
  storedKeys,
  type StoredChase,
} from '../../schema/stored.js';

type StoreRelations = Readonly<Record<'keys' | 'changed' | 'chosen' | 'sieve' | 'missed' | 'cleared', Sql>>;

/** What a query can read of a table's store. stored.ts says what each holds. */
export const storeRelations = ({ name }: StoredChase): StoreRelations => ({
  keys: verbatim(storedKeys(name)),
  changed: verbatim(changedKeys(name)),
  chosen: verbatim(chosenRowsIn(name)),
  sieve: verbatim(sieveOf(name)),
  missed: verbatim(exceptionsTo(name, 'missed')),
  cleared: verbatim(exceptionsTo(name, 'cleared')),
});
