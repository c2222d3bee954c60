import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const SRC = new URL('../../src/', import.meta.url);
const DECLARATION =
  /^export (?:async |abstract )?(?:function\*?|const|let|class|interface|type|enum) (\w+|\[.*?\])|^export const (\{.*?\})/gm;

/** What a file declares and exports. A re-export is no second thing of that name. */
function exportsOf(file: string): Set<string> {
  const declarations = readFileSync(new URL(file, SRC), 'utf8').matchAll(DECLARATION);
  return new Set([...declarations].flatMap(([, name, fields]) => (name ?? fields)!.match(/\w+/g)!));
}

test('no two exports in src/ share a name', () => {
  const files = readdirSync(SRC, { recursive: true, encoding: 'utf8' }).filter((file) =>
    file.endsWith('.ts'),
  );
  const homes = new Map<string, string[]>();
  for (const file of files) {
    for (const name of exportsOf(file)) homes.set(name, [...(homes.get(name) ?? []), file]);
  }
  expect(homes.get('StarchaseError')).toEqual(['errors.ts']);
  expect(Object.fromEntries([...homes].filter(([, places]) => places.length > 1))).toEqual({});
});
