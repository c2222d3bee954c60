const MAX_NAME_BYTES = 63;

/** Postgres cuts a long name at its end; this cuts the stem, and keeps the suffix. */
export function withSuffix(stem: string, suffix: string): string {
  const room = new Uint8Array(MAX_NAME_BYTES - Buffer.byteLength(suffix));
  return stem.slice(0, new TextEncoder().encodeInto(stem, room).read) + suffix;
}

/** Hands out names that differ from each other and from those already taken. */
export class Names {
  private readonly taken: Set<string>;

  constructor(taken: Iterable<string> = []) {
    this.taken = new Set(taken);
  }

  fresh(stem: string, suffix = ''): string {
    let name = withSuffix(stem, suffix);
    for (let n = 2; this.taken.has(name); n++) name = withSuffix(stem, `_${n}${suffix}`);
    this.taken.add(name);
    return name;
  }
}
