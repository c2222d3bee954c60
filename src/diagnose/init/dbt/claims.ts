import type { QualifiedName } from '../../../compiler/index.js';
import { referredTo, strings, tableOf, type Constraint, type Node } from './manifest.js';

/** What a dbt project says of keys and joins, in its own names. */

export interface DbtColumns {
  readonly table: QualifiedName;
  readonly columns: readonly string[];
}

/** Best first. As in dbt, a primary key ranks above a test. */
export const BASES = ['snapshot', 'primary_key', 'unique', 'test', 'incremental'] as const;

export interface Claim extends DbtColumns {
  /** Such as `dbt test unique_orders_id`. */
  readonly evidence: string;
  readonly basis: (typeof BASES)[number];
  /** It holds only of the rows that pass this. */
  readonly where?: string | undefined;
  /** What a join refers to. With no columns, the table's key. */
  readonly target?: DbtColumns | undefined;
  /** The names of a snapshot's own columns. */
  readonly snapshot?: { readonly from: string; readonly to: string; readonly metadata: readonly string[] };
}

/** A string is the note on one that cannot be read. */
export function claimsIn(nodes: ReadonlyMap<string, Node>): (Claim | string)[] {
  return [...nodes].flatMap(([id, node]) => {
    if (node.test_metadata) return ofTest(node, `dbt test ${node.name ?? id}`, nodes);
    const table = tableOf(node);
    // An ephemeral model is never a table.
    if (!table || node.config?.materialized === 'ephemeral') return [];
    return [...ofConstraints(node, table, [...nodes.values()]), ...ofUniqueKey(node, table)];
  });
}

function ofTest(test: Node, evidence: string, nodes: ReadonlyMap<string, Node>): (Claim | string)[] {
  const kind = test.test_metadata?.name ?? '';
  if (!['unique', 'unique_combination_of_columns', 'relationships'].includes(kind)) return [];
  const kwargs = test.test_metadata?.kwargs ?? {};
  const parents = (test.depends_on?.nodes ?? []).flatMap((id) => nodes.get(id) ?? []);
  // Tests of sources, and all tests before dbt 1.5, have no attached_node.
  const tested = nodes.get(test.attached_node ?? '') ?? referredTo(kwargs.model, parents);
  const table = tableOf(tested);
  const columns = strings(kwargs.combination_of_columns ?? kwargs.column_name ?? test.column_name);
  const unreadable = [`${evidence} is left out: it names no model or no column`];
  if (!table || columns.length === 0) return unreadable;
  const claim = { table, columns, evidence, basis: 'test' as const };
  if (kind !== 'relationships') return [{ ...claim, where: test.config?.where ?? undefined }];

  const others = parents.filter((parent) => parent !== tested);
  const target = tableOf(referredTo(kwargs.to, others) ?? referredTo(kwargs.to, parents));
  const key = strings(kwargs.field);
  return target && key.length === columns.length
    ? [{ ...claim, target: { table: target, columns: key } }]
    : unreadable;
}

function ofConstraints(model: Node, table: QualifiedName, nodes: readonly Node[]): (Claim | string)[] {
  const ofColumns = Object.entries(model.columns ?? {}).flatMap(([name, column]) =>
    (column.constraints ?? []).map((constraint) => ({ ...constraint, columns: column.name ?? name })),
  );
  return [...(model.constraints ?? []), ...ofColumns].flatMap((constraint): (Claim | string)[] => {
    const { type } = constraint;
    if (type !== 'primary_key' && type !== 'unique' && type !== 'foreign_key') return [];
    const columns = strings(constraint.columns);
    const evidence = `dbt ${type} constraint ${constraint.name ?? `of ${model.name}`}`;
    if (columns.length === 0) return [`${evidence} is left out: it names no column`];
    if (type !== 'foreign_key') return [{ table, columns, evidence, basis: type }];
    const target = targetOf(constraint, table, nodes);
    if (!target) return [`${evidence} is left out: it refers to no model or table`];
    return [{ table, columns, evidence, basis: 'unique', target }];
  });
}

const PART = String.raw`"(?:[^"]|"")+"|[^\s."()]+`;
const RELATION = new RegExp(String.raw`^\s*((?:(?:${PART})\.){0,2}(?:${PART}))\s*(?:\(([^()]*)\))?(?:\s|$)`);

/**
 * `to` is a ref() after `dbt parse`, and `"database"."schema"."table"` once the model is compiled.
 * Before dbt 1.9 there was only an `expression`, such as `schema.table (id)`.
 */
function targetOf(
  { to, to_columns, expression }: Constraint,
  own: QualifiedName,
  nodes: readonly Node[],
): DbtColumns | undefined {
  const written = to ?? expression ?? '';
  if (/\b(ref|source)\s*\(\s*["']/.test(written)) {
    const table = tableOf(referredTo(written, nodes));
    const listed = /\}\}\s*\(([^()]*)\)/.exec(written)?.[1];
    return table && { table, columns: listed ? splitList(listed) : strings(to_columns) };
  }
  const [, relation = '', listed] = RELATION.exec(written) ?? [];
  const [name, schema = own.schema] = (relation.match(new RegExp(PART, 'g')) ?? []).toReversed();
  return name
    ? { table: { schema, name }, columns: listed ? splitList(listed) : strings(to_columns) }
    : undefined;
}

const splitList = (list: string): string[] => list.split(',').map((name) => name.trim());

function ofUniqueKey({ name, resource_type, config }: Node, table: QualifiedName): Claim[] {
  // People write 'a, b' too. An expression stays whole, for the note that says it is no column.
  const columns = strings(config?.unique_key).flatMap((key) => (/[('"]/.test(key) ? key : splitList(key)));
  if (columns.length === 0) return [];
  if (resource_type === 'snapshot' || config?.materialized === 'snapshot') {
    const renamed = (column: string): string => config?.snapshot_meta_column_names?.[column] ?? column;
    const snapshot = {
      from: renamed('dbt_valid_from'),
      to: renamed('dbt_valid_to'),
      metadata: ['dbt_scd_id', 'dbt_updated_at'].map(renamed),
    };
    return [
      { table, columns, evidence: `the unique_key of dbt snapshot ${name}`, basis: 'snapshot', snapshot },
    ];
  }
  if (config?.materialized !== 'incremental') return [];
  return [{ table, columns, evidence: `the unique_key of dbt model ${name}`, basis: 'incremental' }];
}
