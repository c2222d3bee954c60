import { Bug, required } from '../../errors.js';
import { intern, Strength, type Expression, type Sql } from './tree.js';

/** Raw text with its strength, for all that has no node of its own: operators, calls, casts and constants. */

export const raw = (
  texts: readonly string[],
  parts: readonly Sql[],
  strength: Strength,
  calls: readonly string[] = [],
): Sql => intern<Expression>({ kind: 'raw', texts, parts, strength, calls });

/** Text that reads no column and needs no parentheses: a constant, a keyword, or a name that is quoted already. */
export const verbatim = (text: string): Sql => raw([text], [], Strength.Atom);

export function col(...path: [name: string] | [table: string, name: string]): Sql {
  const [table, name] = path.length === 1 ? [undefined, path[0]] : path;
  return intern<Expression>({ kind: 'column', table, name });
}

/** In a clause, a string is the name of a column. */
export const orColumn = (value: Sql | string): Sql => (typeof value === 'string' ? col(value) : value);

export const star = (table?: string): Sql => intern<Expression>({ kind: 'star', table });

export const list = (parts: readonly Sql[]): Sql =>
  parts.length === 1 ? required(parts[0]) : intern<Expression>({ kind: 'list', parts });

/** What can stand in an expression. An array is a list with commas. */
export type Operand = Sql | number | readonly Sql[];

export function operand(value: Operand): Sql {
  if (typeof value === 'number') return verbatim(value < 0 ? `(${value})` : String(value));
  return 'kind' in value ? value : list(value);
}

/**
 * An expression in SQL's own notation. Keywords are in upper case, and a word in lower case is a function, a type or
 * a column. Each operand gets the parentheses that it needs.
 *
 *     sql`sum(input.share) * ${a_plus_b} > 1`  →  sum(input.share) * (a + b) > 1
 */
export function sql(strings: TemplateStringsArray, ...operands: Operand[]): Sql {
  const template = templates.get(strings) ?? readTemplate(strings);
  const { texts, slots, strength, calls } = template;
  templates.set(strings, template);
  const parts = slots.map((slot) => (typeof slot === 'number' ? operand(required(operands[slot])) : slot));
  const isOnePart = texts.length === 2 && texts.join('') === '';
  return isOnePart ? required(parts[0]) : raw(texts, parts, strength, calls);
}

interface Template {
  readonly texts: string[];
  /** A column, or the place of an operand. */
  readonly slots: (Sql | number)[];
  readonly calls: string[];
  strength: Strength;
}

const templates = new WeakMap<TemplateStringsArray, Template>();

const SYMBOL =
  /'[^']*'|"[^"]*"|(?:::|\bAS )\w+|\d[\d.]*(?:e-?\d+)?|\w+(?:\.(?:\w+|\*))?|[-+*/<>=~!#%^&|]+|./g;

/** Once for each template in the source. */
function readTemplate(strings: readonly string[]): Template {
  const template: Template = { texts: [], slots: [], calls: [], strength: Strength.Atom };
  let [text, depth] = ['', 0];
  const addSlot = (slot: Sql | number): void => {
    template.texts.push(text);
    template.slots.push(slot);
    text = '';
  };
  strings.forEach((string, place) => {
    if (place > 0) addSlot(place - 1);
    for (const { 0: symbol, index } of string.matchAll(SYMBOL)) {
      const isName = /^[a-z]/.test(symbol) && symbol !== 'true' && symbol !== 'false';
      if (isName && string[index + symbol.length] !== '(') {
        const [first = '', second] = symbol.split('.');
        addSlot(second === '*' ? star(first) : second ? col(first, second) : col(first));
        continue;
      }
      if (symbol === 'CASE') throw new Bug('a CASE is a node of its own');
      if (isName || symbol === 'OVER' || symbol === 'SELECT') template.calls.push(symbol);
      depth += Number('(['.includes(symbol)) - Number(')]'.includes(symbol));
      if (depth === 0) template.strength = Math.min(template.strength, strengthOfOperator(symbol));
      text += symbol;
    }
  });
  template.texts.push(text);
  return template;
}

const STRENGTHS: readonly (readonly [RegExp, Strength])[] = [
  [/^OR$/, Strength.Or],
  [/^AND$/, Strength.And],
  [/^NOT$/, Strength.Not],
  [/^([<>]=?|=|<>|IS|IN|BETWEEN|LIKE)$/, Strength.Comparison],
  [/^[-+]$/, Strength.Sum],
  [/^[*/%]$/, Strength.Product],
  [/^([-+*/<>=~!@#%^&|`?]+|COLLATE|AT|OPERATOR\(.*)$/, Strength.OtherOperator],
];

/** Any other symbol holds its operands together, as a bracket does. */
export const strengthOfOperator = (symbol: string): Strength =>
  STRENGTHS.find(([pattern]) => pattern.test(symbol))?.[1] ?? Strength.Atom;
