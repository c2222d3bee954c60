import type { Audit, ConflictExample, TableAudit } from '../../diagnose/audit/types.js';
import { listed } from '../../diagnose/wording.js';
import { shownCandidates, shownValue } from './candidates.js';
import type { Result, ResultColumn } from './result.js';

interface Finding {
  readonly column: string | null;
  readonly finding: string;
  readonly count: number;
  readonly dimension?: string;
  readonly examples?: readonly (ConflictExample | { readonly key: readonly string[] })[];
}

const text = (...names: string[]): ResultColumn[] => names.map((name) => ({ name }));
const numbers = (...names: string[]): ResultColumn[] => names.map((name) => ({ name, kind: 'number' }));

const COUNTS = {
  rows: 'rows',
  keys: 'keys',
  duplicates: 'duplicates',
  conflicts: 'conflicts',
  null_keys: 'nullKeys',
} as const;

export function auditSummary(audit: Audit): Result {
  return {
    columns: [...text('table', 'key'), ...numbers(...Object.keys(COUNTS))],
    rows: audit.tables.map((table) => [
      nameIn(audit, table),
      table.key.join(', ') || '(none)',
      ...Object.values(COUNTS).map((count) =>
        table.key.length > 0 || count === 'rows' ? String(table[count]) : '',
      ),
    ]),
  };
}

/** What is wrong in each column, with one example on a line. */
export function auditFaults(audit: Audit): Result {
  const rows = audit.tables.flatMap((table) =>
    columnFindings(table)
      .filter(({ count }) => count > 0)
      .flatMap(({ column, finding, count, dimension, examples = [] }) => {
        const [first = '', ...rest] = examples.map((example) =>
          'candidates' in example
            ? `${listed(example.key)}: ${shownCandidates(example.candidates.map(shownValue))}`
            : listed(example.key),
        );
        return [
          [nameIn(audit, table), column, dimension ? `not in ${dimension}` : finding, String(count), first],
          ...rest.map((example) => ['', '', '', '', example]),
        ];
      }),
  );
  return { columns: [...text('table', 'column', 'finding'), ...numbers('count'), ...text('examples')], rows };
}

/** Every figure, zeros too, in one shape for programs. */
export function auditAsRows(audit: Audit): Result {
  const rows = audit.tables.flatMap((table) => {
    const counts = Object.entries(COUNTS).map(([finding, count]): Finding => ({
      column: null,
      finding,
      count: table[count],
    }));
    return [...counts, ...columnFindings(table)].map(
      ({ column, finding, count, dimension, examples = [] }) => [
        ...[table.schema, table.table, column, finding, dimension ?? null],
        ...[String(count), JSON.stringify(examples)],
      ],
    );
  });
  const columns = [...text('schema', 'table', 'column', 'finding', 'dimension'), ...numbers('count')];
  return { columns: [...columns, { name: 'examples', kind: 'json' }], rows };
}

function columnFindings({ columns, joins }: TableAudit): Finding[] {
  return [
    ...columns.flatMap(({ column, conflicts, missing, partial, examples }) => [
      { column, finding: 'conflicts', count: conflicts, examples },
      { column, finding: 'missing', count: missing },
      { column, finding: 'partial', count: partial },
    ]),
    ...joins.map(({ via, dimension, orphans, examples }) => ({
      ...{ column: via.join(', '), finding: 'orphans', count: orphans, dimension },
      examples: examples.map((key) => ({ key })),
    })),
  ];
}

/** With its schema only where the name alone would not tell. */
function nameIn({ tables }: Audit, { schema, table }: TableAudit): string {
  return tables.filter((other) => other.table === table).length > 1 ? `${schema}.${table}` : table;
}
