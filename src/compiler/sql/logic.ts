import { operand, sql, verbatim, type Operand } from './template.js';
import { intern, type Expression, type Sql } from './tree.js';

/** Conditions, with constants and repeats folded away. */

export const [TRUE, FALSE] = [verbatim('true'), verbatim('false')];

export const bool = (value: boolean): Sql => (value ? TRUE : FALSE);

export const isConstant = (condition: Sql): boolean => condition === TRUE || condition === FALSE;

function connect(kind: 'and' | 'or', operands: readonly Sql[]): Sql {
  const [neutral, absorbing] = [bool(kind === 'and'), bool(kind === 'or')];
  const flat = operands.flatMap((each) => (each.kind === kind ? each.parts : each));
  const parts = [...new Set(flat)].filter((part) => part !== neutral);
  if (parts.includes(absorbing)) return absorbing;
  return parts.length > 1 ? intern<Expression>({ kind, parts }) : (parts[0] ?? neutral);
}

export const and = (...operands: Sql[]): Sql => connect('and', operands);

export const or = (...operands: Sql[]): Sql => connect('or', operands);

export const not = (condition: Sql): Sql =>
  isConstant(condition) ? bool(condition === FALSE) : intern<Expression>({ kind: 'not', parts: [condition] });

/** Turns NULL into false. */
export const holds = (condition: Sql): Sql => sql`${condition} IS TRUE`;

/** Unlike IS NOT NULL and IS NULL, these do not look inside a composite value. */
export const hasValue = (value: Sql): Sql => sql`${value} IS DISTINCT FROM NULL`;
export const lacksValue = (value: Sql): Sql => sql`${value} IS NOT DISTINCT FROM NULL`;

/** `value` where `condition` holds, and `otherwise`, or else NULL, elsewhere. */
export function when(condition: Sql, value: Operand, otherwise?: Operand): Sql {
  if (condition === TRUE) return operand(value);
  if (condition === FALSE && otherwise !== undefined) return operand(otherwise);
  return cases([[condition, value]], otherwise);
}

/** Not folded, so each result has its say in the type. */
export function cases(arms: readonly (readonly [Sql, Operand])[], otherwise?: Operand): Sql {
  const parts = [...arms.flat(), ...(otherwise === undefined ? [] : [otherwise])].map(operand);
  return intern<Expression>({ kind: 'case', parts });
}
