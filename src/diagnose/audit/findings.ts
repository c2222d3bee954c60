/** An audit as a flat list, which the command line and the report each put into their own words. */
import type { Audit, ColumnAudit, ConflictExample, TableAudit } from './types.js';

export interface AuditFinding {
  /** As in the output of `audit --format csv`. */
  readonly finding: string;
  readonly count: number;
  readonly column?: string;
  /** The dimension that a fact is not in, or the key of a dependency. */
  readonly dimension?: string;
  readonly examples?: readonly FindingExample[];
}

/** An orphan's has only a key. */
export type FindingExample = Pick<ConflictExample, 'key'> & Partial<ConflictExample>;

export function findingsIn({ columns, joins, overlaps, dependencies }: TableAudit): AuditFinding[] {
  const conflictsIn = (finding: string, { column, conflicts, examples }: ColumnAudit): AuditFinding => ({
    finding,
    column,
    count: conflicts,
    examples,
  });
  return [
    ...columns.flatMap((one) => [
      conflictsIn('conflicts', one),
      { finding: 'missing', column: one.column, count: one.missing },
      { finding: 'partial', column: one.column, count: one.partial },
    ]),
    ...joins.map(({ via, dimension, orphans, examples }) => ({
      ...{ finding: 'orphans', column: via.join(', '), count: orphans, dimension },
      examples: examples.map((key) => ({ key })),
    })),
    ...(overlaps ? [{ finding: 'overlaps', count: overlaps.keys, examples: overlaps.examples }] : []),
    ...dependencies.flatMap(({ key, columns }) =>
      columns.map((one) => ({ ...conflictsIn('dependency_conflicts', one), dimension: key.join(', ') })),
    ),
  ];
}

/** With its schema only where the name alone would not tell. */
export function nameInAudit({ tables }: Audit, { schema, table }: TableAudit): string {
  return tables.filter((other) => other.table === table).length > 1 ? `${schema}.${table}` : table;
}
