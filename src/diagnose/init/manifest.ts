import { z } from 'zod';
import type { QualifiedName } from '../../compiler/index.js';
import { SqlState, StarchaseError } from '../../errors.js';

/** Reads the tests of a dbt manifest.json that speak of keys and joins. */

const text = z.string().nullish();
const Node = z.object({
  name: text,
  schema: text,
  alias: text,
  identifier: text,
  source_name: text,
  attached_node: text,
  column_name: text,
  config: z.object({ enabled: z.boolean().nullish(), where: text }).nullish(),
  depends_on: z.object({ nodes: z.array(z.string()).nullish() }).nullish(),
  test_metadata: z.object({ name: text, kwargs: z.record(z.string(), z.unknown()).nullish() }).nullish(),
});
const Manifest = z.object({
  nodes: z.record(z.string(), Node),
  sources: z.record(z.string(), Node).nullish(),
});
type Node = z.infer<typeof Node>;

export interface DbtColumns {
  readonly table: QualifiedName;
  readonly columns: readonly string[];
}

export interface DbtTest extends DbtColumns {
  readonly name: string;
  readonly kind: string;
  /** The test holds only of the rows that pass this. */
  readonly where: string | undefined;
  /** What a relationships test refers to. */
  readonly target: DbtColumns | undefined;
}

export function dbtTests(manifest: unknown, origin: string): { tests: DbtTest[]; unreadable: string[] } {
  const parsed = Manifest.safeParse(manifest);
  if (!parsed.success) {
    const at = parsed.error.issues[0]?.path.join('.') || 'nodes';
    throw new StarchaseError(SqlState.configuration, `${origin} is not a dbt manifest (at "${at}")`, {
      hint: '`dbt parse` writes one to target/manifest.json.',
    });
  }
  const nodes = new Map(Object.entries({ ...parsed.data.nodes, ...parsed.data.sources }));
  const tests: DbtTest[] = [];
  const unreadable: string[] = [];
  for (const [id, node] of nodes) {
    const kind = node.test_metadata?.name ?? '';
    const isWanted = ['unique', 'unique_combination_of_columns', 'relationships'].includes(kind);
    if (!isWanted || node.config?.enabled === false) continue;
    const test = readTest(node, kind, nodes);
    if (test) tests.push({ ...test, kind, name: node.name ?? id, where: node.config?.where ?? undefined });
    else unreadable.push(node.name ?? id);
  }
  return { tests, unreadable };
}

function readTest(
  test: Node,
  kind: string,
  nodes: ReadonlyMap<string, Node>,
): Pick<DbtTest, 'table' | 'columns' | 'target'> | undefined {
  const kwargs = test.test_metadata?.kwargs ?? {};
  const parents = (test.depends_on?.nodes ?? []).flatMap((id) => nodes.get(id) ?? []);
  // Tests of sources, and all tests before dbt 1.5, have no attached_node.
  const tested = nodes.get(test.attached_node ?? '') ?? referredTo(kwargs.model, parents);
  const table = tableOf(tested);
  const columns = strings(kwargs.combination_of_columns ?? kwargs.column_name ?? test.column_name);
  if (!table || columns.length === 0) return undefined;
  if (kind !== 'relationships') return { table, columns, target: undefined };

  const others = parents.filter((parent) => parent !== tested);
  const target = tableOf(referredTo(kwargs.to, others) ?? referredTo(kwargs.to, parents));
  const key = strings(kwargs.field);
  return target && key.length === columns.length
    ? { table, columns, target: { table: target, columns: key } }
    : undefined;
}

/** Finds `ref('model')`, `ref('package', 'model', v=2)` or `source('source', 'table')` among `parents`. */
function referredTo(jinja: unknown, parents: readonly Node[]): Node | undefined {
  const [, call, inside = ''] = /\b(ref|source)\s*\(([^()]*)\)/.exec(strings(jinja).join()) ?? [];
  const names = [...inside.matchAll(/(?:^|,)\s*["']([^"']*)["']/g)].map((match) => match[1]);
  return parents.find(
    (node) =>
      node.name === names.at(-1) &&
      (node.source_name ?? undefined) === (call === 'source' ? names[0] : undefined),
  );
}

function tableOf(node: Node | undefined): QualifiedName | undefined {
  const name = node?.identifier ?? node?.alias ?? node?.name;
  return name && node?.schema ? { schema: node.schema, name } : undefined;
}

const strings = (value: unknown): string[] => [value].flat().filter((item) => typeof item === 'string');
