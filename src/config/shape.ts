import { z } from 'zod';
import { configError } from '../errors.js';
import { ANSWERS, BOUNDS } from '../options.js';
import { dotted, type ConfigSource } from './source.js';

// Each schema's error says what is expected in its place.
const text = (what: string) => z.string(what).regex(/^[^\0]+$/, what);

const fields = <Shape extends z.ZodRawShape>(shape: Shape) =>
  z.strictObject(shape, `a mapping with the fields ${Object.keys(shape).join(', ')}`);

const column = text('the name of a column');
const COLUMNS = 'a list of one or more columns, such as [id] or [order_id, line]';
const columns = z
  .array(column, COLUMNS)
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

const key = z.union([columns, z.literal('none').transform(() => [])], `${COLUMNS}, or none`);
const repairs = z.enum(['cells', 'rows'], 'cells or rows');

/** The failsafe schema reads true as text. */
const flag = z.union([z.boolean(), z.stringbool({ truthy: ['true'], falsy: ['false'] })], 'true or false');

/** Inside brackets or braces, YAML ends an entry at a comma. */
const sql = (what: string) => text(`${what}, in quotes if it holds a comma`);

const VALUES = "a list of one or more values, such as ['N/A', '']";
const value = z
  .union([z.string().regex(/^[^\0]*$/, VALUES), z.number(), z.boolean()], VALUES)
  .transform(String);
const values = z.array(value, VALUES).min(1, VALUES);

const PREFERENCE =
  'an item such as updated_at desc, or one column with its values: { source: [ledger, shop] }';
const preference = z.union(
  [sql(PREFERENCE), section(values, PREFERENCE).refine(({ size }) => size === 1, PREFERENCE)],
  PREFERENCE,
);

const PREFER = 'a list of one or more items, such as [updated_at desc]';
const rules = fields({
  clean: section(
    sql('an SQL expression'),
    'a mapping from each column to an expression, such as email: lower(email)',
  ).optional(),
  unknown: section(
    values,
    "a mapping from each column to its placeholders, such as city: ['N/A']",
  ).optional(),
  null_keys: z.enum(['alone', 'equal'], 'alone or equal').optional(),
  where: sql('an SQL condition').optional(),
  period: fields({ from: column, to: column, inclusive: flag.default(false) }).optional(),
  prefer: z.array(preference, PREFER).min(1, PREFER).optional(),
  fill: flag.default(false),
  majority: flag.default(false),
  ignore: columns.default([]),
  repairs: repairs.optional(),
  dependencies: z
    .array(fields({ key: columns, columns }), 'a list of entries such as { key: [zip], columns: [city] }')
    .default([]),
});

export type RulesShape = z.output<typeof rules>;

const defaults = {
  answers: z.enum(ANSWERS, 'consistent, possible, strong, chosen or off').optional(),
  bounds: z.enum(BOUNDS, 'both, glb, lub or none').optional(),
};
const proxy = fields({
  ...defaults,
  roles: section(
    fields(defaults),
    'a mapping from each role to its defaults, such as metabase: { bounds: none }',
  ).prefault({}),
});

/** A heading whose lines are all commented out. */
const orEmpty = <Value extends z.ZodType>(value: Value) =>
  z.preprocess((input) => (input === '' ? {} : input), value);

const configuration = fields({
  keys: section(key, 'a mapping from each table to its key, such as sales: [id]'),
  stars: section(star, 'a mapping from each name to its fact and dimensions').optional(),
  repairs: repairs.optional(),
  rules: section(orEmpty(rules), 'a mapping from each table to its rules').optional(),
  proxy: orEmpty(proxy).optional(),
});

/** Checks fields and types, and throws for the first fault. */
export function checkShape(source: ConfigSource): z.output<typeof configuration> {
  // A wide table with dependencies needs no key.
  const written =
    isMapping(source.value) && 'rules' in source.value ? { keys: {}, ...source.value } : source.value;
  const result = configuration.safeParse(written, { reportInput: true });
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
