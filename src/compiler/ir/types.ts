import type { Node } from '@pgsql/types';
import { required } from '../../errors.js';
import { fingerprint, isUntypedLiteral } from '../parse/tree.js';
import { ref, type Attribute } from './attributes.js';

/** The type of an expression, as Postgres reports it: a domain is its base type. */
export interface ValueType {
  /** pg_type.typname, or `unknown` for a quoted literal or NULL. */
  readonly name: string;
  readonly sql: string;
  /** As SQL with its modifier, if it has one: `numeric(8,2)`. */
  readonly modified?: string | undefined;
  /** Postgres cannot sort it. A range of such a type is a single value, or has no bounds. */
  readonly isUnordered?: boolean;
  readonly isCollatable?: boolean;
  readonly isArray?: boolean;
  readonly isComposite?: boolean;
}

export const BOOLEAN: ValueType = { name: 'bool', sql: 'boolean' };
export const INTEGER: ValueType = { name: 'int4', sql: 'integer' };
export const BIGINT: ValueType = { name: 'int8', sql: 'bigint' };
export const NUMERIC: ValueType = { name: 'numeric', sql: 'numeric' };
export const TEXT: ValueType = { name: 'text', sql: 'text', isCollatable: true };
export const DOUBLE: ValueType = { name: 'float8', sql: 'double precision' };

/** The types of a statement's attributes and expressions: as Postgres gave them, or as a pass declared them. */
export class Types {
  private readonly known = new Map<string, ValueType>();

  declare(node: Node, type: ValueType): Node {
    this.known.set(fingerprint(node), type);
    return node;
  }

  find(node: Node): ValueType | undefined {
    return literalType(node) ?? this.known.get(fingerprint(node));
  }

  of(node: Node): ValueType {
    return required(this.find(node));
  }

  ofAttribute(attribute: Attribute): ValueType {
    return this.of(ref(attribute));
  }
}

export function literalType(node: Node): ValueType | undefined {
  if (isUntypedLiteral(node)) return { name: 'unknown', sql: 'text' };
  if (!('A_Const' in node)) return undefined;
  const { boolval, ival, fval } = node.A_Const;
  if (boolval) return BOOLEAN;
  if (!fval) return ival && INTEGER;
  return /^-?\d{1,18}$/.test(fval.fval ?? '') ? BIGINT : NUMERIC;
}

export const among =
  (...names: string[]) =>
  (type: ValueType): boolean =>
    names.includes(type.name);

export const isInteger = among('int2', 'int4', 'int8');

export const isFloat = among('float4', 'float8');

/** Has infinities and NaN, with which arithmetic is not monotone. */
export const isUnbounded = among('numeric', 'float4', 'float8');

export const isNumber = (type: ValueType): boolean => isInteger(type) || isUnbounded(type);
