import type { Node } from '@pgsql/types';
import { required } from '../../errors.js';
import { distinctBy } from '../lists.js';
import { checkExtent } from '../parse/limits.js';
import { collect, findNode, transform } from '../parse/tree.js';

/** A column that an operator hands on. Its id is unique in the statement; its name is for people. */
export interface Attribute {
  readonly id: number;
  readonly name: string;
  /** It depends on an aggregate or a window function, so a row holds bounds on it rather than a value. */
  readonly isRange: boolean;
}

/** An attribute, and the expression that gives it. */
export interface Definition {
  readonly attribute: Attribute;
  readonly value: Node;
}

export class Attributes {
  /** For each that is a scan's column, by its id: an expression of its type that needs no FROM. */
  readonly samples = new Map<number, () => Node>();
  private count = 0;
  private readonly likes = new Map<number, Node>();

  /** `like` is an expression over other attributes that has the same type. */
  add(name: string, isRange: boolean, like?: Node): Attribute {
    const id = ++this.count;
    if (like) this.likes.set(id, like);
    return { id, name, isRange };
  }

  like({ id }: Attribute): Node | undefined {
    return this.likes.get(id);
  }

  define(name: string, value: Node): Definition {
    return { attribute: this.add(name, readsRange(value), value), value };
  }
}

/** Expressions stay Postgres's parse trees, with this one kind of node added. */
export function ref({ id, name, isRange }: Attribute, location?: number): Node {
  return { Attribute: { id, name, isRange, location } } as unknown as Node;
}

export const refsTo = (attributes: readonly Attribute[]): Node[] => attributes.map((each) => ref(each));

/** The attribute that an expression is, if it is nothing more. */
export function asAttribute(node: Node | undefined): Attribute | undefined {
  return (node as { Attribute?: Attribute } | undefined)?.Attribute;
}

/** Those of some expressions that are attributes and nothing more. */
export const bareAttributes = (values: readonly Node[]): Attribute[] =>
  values.flatMap((value) => asAttribute(value) ?? []);

/** The definition or aggregation that gives an attribute. */
export const originOf = <T extends { readonly attribute: Attribute }>(
  items: readonly T[],
  wanted: Attribute | undefined,
): T | undefined => items.find(({ attribute }) => attribute.id === wanted?.id);

/** The attributes that expressions read, each once. */
export const attributesIn = (tree: unknown): Attribute[] => distinctAttributes(collect(tree, asAttribute));

export function readsRange(tree: unknown): boolean {
  return findNode(tree, (node) => asAttribute(node)?.isRange === true) !== undefined;
}

export const includes = (attributes: readonly Attribute[], { id }: Attribute): boolean =>
  attributes.some((attribute) => attribute.id === id);

export const readsOnly = (tree: unknown, attributes: readonly Attribute[]): boolean =>
  attributesIn(tree).every((attribute) => includes(attributes, attribute));

export const readsAny = (tree: unknown, attributes: readonly Attribute[]): boolean =>
  attributesIn(tree).some((attribute) => includes(attributes, attribute));

export const distinctAttributes = (attributes: readonly Attribute[]): Attribute[] =>
  distinctBy(attributes, ({ id }) => id);

export const attributesOf = (definitions: readonly { readonly attribute: Attribute }[]): Attribute[] =>
  definitions.map(({ attribute }) => attribute);

export function substitute<T>(tree: T, valueOf: (attribute: Attribute) => Node | undefined): T {
  return transform(tree, (node) => {
    const attribute = asAttribute(node);
    return attribute && (valueOf(attribute) ?? node);
  });
}

/** Puts each definition in for its attribute. */
export function inline<T>(tree: T, definitions: readonly Definition[]): T {
  const values = new Map(definitions.map(({ attribute, value }) => [attribute.id, value]));
  return substitute(tree, ({ id }) => values.get(id));
}

/** The same in the values of other definitions. A chain of those can double at each step, so their size is checked. */
export function inlineIn(readers: readonly Definition[], definitions: readonly Definition[]): Definition[] {
  const inlined = readers.map(({ attribute, value }) => ({ attribute, value: inline(value, definitions) }));
  checkExtent(inlined);
  return inlined;
}

export const defineAs = (attributes: readonly Attribute[], values: readonly Node[]): Definition[] =>
  attributes.map((attribute, index) => ({ attribute, value: required(values[index]) }));

/** A definition that hands an attribute on as it is. */
export const passedOn = (attribute: Attribute): Definition => ({ attribute, value: ref(attribute) });

/** The aliases under which an operator reads its inputs. */
export const INPUT = 'input';
export const OTHER = 'other';
