import type { Facts, Occurrence } from '../ir/block.js';
import type { OperatorTree } from '../ir/operators.js';
import { tablesReadBy } from '../ir/tree.js';
import { needsChase, type Table } from '../../schema/schema.js';

/** Whether Citus may put the rows of one key in different shards, so that no worker can chase it alone. */
export function isScattered(table: Table): boolean {
  const column = table.citus?.distributedBy;
  const inKey = table.key?.find(({ name }) => name === column);
  // Citus places a row by the raw value.
  const isRaw = inKey && !table.rules?.clean.has(inKey) && !table.rules?.unknown.has(inKey);
  return column !== undefined && needsChase(table) && !isRaw;
}

/** The column by which Citus keeps each of the table's facts whole within one shard, if it does. */
export function shardColumn(table: Table): string | undefined {
  return isScattered(table) ? undefined : table.citus?.distributedBy;
}

export const isReferenceTable = ({ citus }: Table): boolean => !!citus && citus.distributedBy === undefined;

/** Whether these are facts that a worker can prefilter alone: it has whole keys, and every dimension. */
export function canPrefilterShards(occurrence: Occurrence, { root, joins }: Facts): boolean {
  return (
    occurrence === root &&
    shardColumn(root.table) !== undefined &&
    joins.every((join) => isReferenceTable(join.occurrence.table))
  );
}

export function notesOnDistribution(query: OperatorTree): string[] {
  return tablesReadBy(query)
    .filter(isScattered)
    .map(
      ({ name, citus, rules }) =>
        `Citus distributes ${name} by ${citus?.distributedBy}, which is not in its key${rules ? ' as the rules prepare it' : ''}, so all its rows leave ` +
        'the workers to be chased: the answer is right, but a column of the key would be much faster',
    );
}
