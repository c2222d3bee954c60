import fc from 'fast-check';

/** Random choices from fast-check's seeded generator, for values that depend on earlier ones. */
export class Draw {
  constructor(private readonly generate: fc.GeneratorValue) {}

  integer(min: number, max: number) {
    return this.generate(fc.integer, { min, max });
  }

  chance(probability: number) {
    return this.integer(0, 999) < probability * 1000;
  }

  one<const Item>(items: readonly Item[]) {
    return items[this.integer(0, items.length - 1)];
  }

  /** Up to `count` different items. */
  some<Item>(items: readonly Item[], count: number) {
    const rest = [...items];
    return this.times(
      Math.min(count, rest.length),
      () => rest.splice(this.integer(0, rest.length - 1), 1)[0],
    );
  }

  times<Item>(count: number, make: () => Item) {
    return Array.from({ length: count }, make);
  }
}

/** An arbitrary that fast-check cannot shrink: `shrink.ts` does that, knowing the structure. */
export function drawn<Item>(make: (draw: Draw) => Item) {
  return fc.noBias(fc.gen()).map((generate) => make(new Draw(generate)));
}
