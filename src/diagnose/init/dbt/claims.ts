import type { QualifiedName } from '../../../schema/schema.js';
import { referredTo, asStrings, tableOfNode, type Constraint, type Node } from './manifest.js';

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
    if (node.test_metadata || node.resource_type === 'test')
      return ofTest(node, `dbt test ${node.name ?? id}`, nodes);
    const table = tableOfNode(node);
    // An ephemeral model is never a table.
    if (!table || node.config?.materialized === 'ephemeral') return [];
    return [...ofConstraints(node, table, [...nodes.values()]), ...ofUniqueKey(node, table)];
  });
}

/** The generic tests of dbt, dbt_utils, dbt_constraints and dbt_expectations. */
const KEY_TESTS =
  /^(unique(_where|_key|_combination_of_columns)?|primary_key|expect_(column_values|compound_columns)_to_be_unique)$/;
const JOIN_TESTS = /^(relationships(_where)?|foreign_key)$/;
const LIKE_A_KEY_TEST =
  /uniq|dup(e|l|s|_|$)|(^|_)(pk|fk|grain)(_|$)|(primary|foreign|composite)_?key|relationship/i;
/** These count a column's values, or compare the cells of one row. */
const NO_KEY_TESTS = /unique_value_count|proportion_of_unique_values|unique_within_record/;

function ofTest(test: Node, evidence: string, nodes: ReadonlyMap<string, Node>): (Claim | string)[] {
  const kind = test.test_metadata?.name ?? test.name ?? '';
  const kwargs = test.test_metadata?.kwargs ?? {};
  const given = (...names: string[]): string[] =>
    names.map((name) => asStrings(kwargs[name])).find((values) => values.length > 0) ?? [];
  const isAllDistinct = kind.includes('proportion_of_unique_values') && Number(kwargs.min_value) === 1;
  if (!test.test_metadata || !(KEY_TESTS.test(kind) || JOIN_TESTS.test(kind) || isAllDistinct)) {
    const reason = test.test_metadata
      ? `${kind} is not a test that init can read`
      : 'init does not read its SQL';
    return LIKE_A_KEY_TEST.test(kind) && !NO_KEY_TESTS.test(kind)
      ? [`${evidence} is left out: ${reason}`]
      : [];
  }
  const parents = (test.depends_on?.nodes ?? []).flatMap((id) => nodes.get(id) ?? []);
  // Tests of sources, and all tests before dbt 1.5, have no attached_node.
  const tested = nodes.get(test.attached_node ?? '') ?? referredTo(kwargs.model, parents);
  const table = tableOfNode(tested);
  const lists = [
    'combination_of_columns',
    'column_list',
    'column_names',
    'fk_column_names',
    'fk_column_name',
  ];
  const named = given(...lists, 'column_name');
  const columns = named.length > 0 ? named : asStrings(test.column_name);
  if (!table || columns.length === 0) return [`${evidence} is left out: it names no model or no column`];
  if (!JOIN_TESTS.test(kind)) {
    const conditions = [
      ...new Set([...asStrings(test.config?.where), ...given('where'), ...given('row_condition')]),
    ];
    const where = conditions.length > 1 ? `(${conditions.join(') AND (')})` : conditions[0];
    const basis = kind === 'primary_key' ? kind : 'test';
    return [{ table, columns: [...given('group_by'), ...columns], evidence, basis, where }];
  }

  const to = given('pk_table_name', 'to');
  const others = parents.filter((parent) => parent !== tested);
  const target = tableOfNode(referredTo(to, others) ?? referredTo(to, parents));
  const key = given('pk_column_names', 'pk_column_name', 'field');
  return target && key.length === columns.length
    ? [{ table, columns, evidence, basis: 'test', target: { table: target, columns: key } }]
    : [`${evidence} is left out: it does not say which model and columns it refers to`];
}

function ofConstraints(model: Node, table: QualifiedName, nodes: readonly Node[]): (Claim | string)[] {
  const ofColumns = Object.entries(model.columns ?? {}).flatMap(([name, column]) =>
    (column.constraints ?? []).map((constraint) => ({ ...constraint, columns: column.name ?? name })),
  );
  return [...(model.constraints ?? []), ...ofColumns].flatMap((constraint): (Claim | string)[] => {
    const { type } = constraint;
    if (type !== 'primary_key' && type !== 'unique' && type !== 'foreign_key') return [];
    const columns = asStrings(constraint.columns);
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
  const target = (table: QualifiedName | undefined, listed: string | undefined): DbtColumns | undefined =>
    table && { table, columns: listed ? splitList(listed) : asStrings(to_columns) };
  if (/\b(ref|source)\s*\(\s*["']/.test(written))
    return target(tableOfNode(referredTo(written, nodes)), /\}\}\s*\(([^()]*)\)/.exec(written)?.[1]);
  const [, relation = '', listed] = RELATION.exec(written) ?? [];
  const [name, schema = own.schema] = (relation.match(new RegExp(PART, 'g')) ?? []).toReversed();
  return name ? target({ schema, name }, listed) : undefined;
}

const splitList = (list: string): string[] => list.split(',').map((name) => name.trim());

function ofUniqueKey({ name, resource_type, config }: Node, table: QualifiedName): Claim[] {
  // People write 'a, b' too. An expression stays whole, for the note that says it is no column.
  const columns = asStrings(config?.unique_key).flatMap((key) => (/[('"]/.test(key) ? key : splitList(key)));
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
