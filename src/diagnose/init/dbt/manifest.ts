import { z } from 'zod';
import { SqlState, StarchaseError } from '../../../errors.js';
import type { QualifiedName } from '../../../schema/schema.js';

/** The parts of a dbt manifest.json that speak of keys and joins. */

// No name in Postgres holds a NUL.
const text = z
  .string()
  .regex(/^[^\0]*$/)
  .nullish();
const names = z.union([z.string(), z.array(z.string())]).nullish();
const Constraint = z.object({
  type: text,
  name: text,
  columns: names,
  to: text,
  to_columns: names,
  expression: text,
});
const constraints = z.array(Constraint).nullish();
const Node = z.object({
  resource_type: text,
  name: text,
  schema: text,
  alias: text,
  identifier: text,
  source_name: text,
  version: z.union([z.string(), z.number()]).nullish(),
  latest_version: z.union([z.string(), z.number()]).nullish(),
  attached_node: text,
  column_name: text,
  config: z
    .object({
      enabled: z.boolean().nullish(),
      // On other kinds of node, these names may hold anything.
      where: z.string().nullish().catch(undefined),
      materialized: text,
      unique_key: names.catch(undefined),
      snapshot_meta_column_names: z.record(z.string(), text).nullish().catch(undefined),
    })
    .nullish(),
  constraints,
  columns: z.record(z.string(), z.object({ name: text, constraints })).nullish(),
  depends_on: z.object({ nodes: z.array(z.string()).nullish() }).nullish(),
  test_metadata: z.object({ name: text, kwargs: z.record(z.string(), z.unknown()).nullish() }).nullish(),
});
const Manifest = z.object({
  nodes: z.record(z.string(), Node),
  sources: z.record(z.string(), Node).nullish(),
});
export type Node = z.infer<typeof Node>;
export type Constraint = z.infer<typeof Constraint>;

/** Models, snapshots, tests and sources that are enabled, by their unique ids. */
export function nodesOf(manifest: unknown, origin: string): Map<string, Node> {
  const parsed = Manifest.safeParse(manifest);
  if (!parsed.success) {
    const at = parsed.error.issues[0]?.path.join('.') || 'nodes';
    throw new StarchaseError(SqlState.configuration, `${origin} is not a dbt manifest (at "${at}")`, {
      hint: '`dbt parse` writes one to target/manifest.json.',
    });
  }
  const all = Object.entries({ ...parsed.data.nodes, ...parsed.data.sources });
  return new Map(all.filter(([, node]) => node.config?.enabled !== false));
}

/** Finds `ref('model')`, `ref('package', 'model', v=2)` or `source('source', 'table')` among `nodes`. */
export function referredTo(jinja: unknown, nodes: readonly Node[]): Node | undefined {
  const [, call, inside = ''] = /\b(ref|source)\s*\(([^()]*)\)/.exec(asStrings(jinja).join()) ?? [];
  const words = [...inside.matchAll(/(?:^|,)\s*["']([^"']*)["']/g)].map((match) => match[1]);
  const version = /\bv(?:ersion)?\s*=\s*["']?([\w.]+)/.exec(inside)?.[1];
  const named = nodes.filter(
    (node) =>
      node.name === words.at(-1) &&
      node.resource_type !== 'test' &&
      (node.source_name ?? undefined) === (call === 'source' ? words[0] : undefined),
  );
  return named.find((node) => String(node.version) === String(version ?? node.latest_version)) ?? named[0];
}

export function tableOfNode(node: Node | undefined): QualifiedName | undefined {
  const name = node?.identifier ?? node?.alias ?? node?.name;
  return name && node?.schema ? { schema: node.schema, name } : undefined;
}

export const asStrings = (value: unknown): string[] =>
  [value].flat().filter((item) => typeof item === 'string');
