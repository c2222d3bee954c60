import { z } from 'zod';
import { configError, dotted, type ConfigSource } from './source.js';

// Each schema's error says what is expected in its place.
const text = (what: string) => z.string(what).regex(/^[^\0]+$/, what);

const fields = <Shape extends z.ZodRawShape>(shape: Shape) =>
  z.strictObject(shape, `a mapping with the fields ${Object.keys(shape).join(', ')}`);

const COLUMNS = 'a list of one or more columns, such as [id] or [order_id, line]';
const columns = z
  .array(text('the name of a column'), COLUMNS)
  .min(1, COLUMNS)
  .refine((names) => new Set(names).size === names.length, 'a list that names each column once');

const table = text('the name of a table');
const dimension = fields({ table, via: columns, as: text('a name for this role').optional() });
const star = fields({
  fact: table,
  dimensions: z.array(dimension, 'a list of entries such as { table: store, via: [store_id] }').default([]),
});

/** A Map, since zod's records drop the name `__proto__`. YAML reads a heading with nothing under it as ''. */
const section = <Value extends z.ZodType>(value: Value, what: string) =>
  z.preprocess(
    (input) => (input === '' || isMapping(input) ? new Map(Object.entries(input)) : input),
    z.map(text(what), value, what),
  );

function isMapping(input: unknown): input is object {
  return Object.prototype.toString.call(input) === '[object Object]';
}

const configuration = fields({
  keys: section(columns, 'a mapping from each table to its key, such as sales: [id]'),
  stars: section(star, 'a mapping from each name to its fact and dimensions').optional(),
  repairs: z.enum(['cells', 'rows'], 'cells or rows').optional(),
});

/** Checks fields and types, and throws for the first fault. */
export function checkShape(source: ConfigSource): z.output<typeof configuration> {
  const result = configuration.safeParse(source.value, { reportInput: true });
  if (result.success) return result.data;

  // A misspelt field is also a missing one, and the spelling is the cause.
  const { issues } = result.error;
  const unknown = issues.find((issue) => issue.code === 'unrecognized_keys');
  if (unknown) {
    const [field = ''] = unknown.keys;
    const origin = source.originOf([...unknown.path, field]);
    throw configError(origin, `unknown field "${field}"`, `Write ${unknown.message}.`);
  }
  const [{ path, input, message }] = issues as [z.core.$ZodIssue];
  const fault =
    input === undefined ? 'is missing' : input === null || input === '' ? 'is empty' : 'is not valid';
  const origin = source.originOf(path);
  const subject = origin === dotted(path) ? 'this field' : dotted(path) || 'the configuration';
  throw configError(origin, `${subject} ${fault}`, `Write ${message}.`);
}
