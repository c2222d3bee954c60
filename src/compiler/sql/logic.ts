/** Boolean SQL, with constants folded away. Each result can stand as an operand. */

function connect(word: string, neutral: string, absorbing: string, operands: readonly string[]): string {
  const rest = [...new Set(operands)].filter((operand) => operand !== neutral);
  if (rest.includes(absorbing)) return absorbing;
  return rest.length > 1 ? `(${rest.join(` ${word} `)})` : (rest[0] ?? neutral);
}

export const and = (...operands: string[]): string => connect('AND', 'true', 'false', operands);

export const or = (...operands: string[]): string => connect('OR', 'false', 'true', operands);

export function not(operand: string): string {
  return operand === 'true' ? 'false' : operand === 'false' ? 'true' : `(NOT ${operand})`;
}

/** Turns NULL into false. */
export const holds = (condition: string): string => `((${condition}) IS TRUE)`;

/** `value` where `condition` holds, and `otherwise`, or else NULL, elsewhere. */
export function when(condition: string, value: string, otherwise?: string): string {
  if (condition === 'true') return value;
  if (condition === 'false' && otherwise !== undefined) return otherwise;
  return `CASE WHEN ${condition} THEN ${value}${otherwise === undefined ? '' : ` ELSE ${otherwise}`} END`;
}

export const isConstant = (condition: string): boolean => condition === 'true' || condition === 'false';
