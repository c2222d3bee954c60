import {
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  visit,
  type YAMLError,
} from 'yaml';
import { configError } from '../errors.js';
import { lostValue } from './lost-values.js';

export type Path = readonly PropertyKey[];

/** An unchecked configuration, and a way to tell the user where each part of it stands. */
export interface ConfigSource {
  readonly value: unknown;
  originOf(path: Path): string;
}

export function dotted(path: Path): string {
  const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`));
  return steps.join('').slice(1);
}

export function objectSource(value: unknown): ConfigSource {
  return { value, originOf: (path) => dotted(path) || 'configuration' };
}

const YAML_FAULTS: Partial<Record<YAMLError['code'], [message: string, hint: string]>> = {
  DUPLICATE_KEY: ['this name is given twice', 'Keep one of the two. A key of two columns is written [a, b].'],
  TAB_AS_INDENT: ['a tab is used as indentation', 'Indent with spaces.'],
  MULTIPLE_DOCS: ['a second YAML document starts here', 'Keep one configuration in a file.'],
};

export function yamlSource(text: string, file: string): ConfigSource {
  const lineCounter = new LineCounter();
  // Every value is a name, so with the failsafe schema a column called 007, null or true keeps its spelling.
  const document = parseDocument(text, {
    lineCounter,
    schema: 'failsafe',
    merge: true,
    prettyErrors: false,
    logLevel: 'error',
  });
  const at = (offset: number): string => `${file}, line ${lineCounter.linePos(offset).line}`;

  const [fault] = document.errors;
  if (fault) {
    const known = YAML_FAULTS[fault.code];
    throw configError(
      at(fault.pos[0]),
      known?.[0] ?? `not valid YAML: ${fault.message}`,
      known?.[1] ?? 'Check the indentation, brackets and quotes on this line and the one before.',
    );
  }
  const lost = lostValue(document, text);
  if (lost) throw configError(at(lost.offset), lost.message, lost.hint);
  visit(document, {
    Pair(_, { key, value }) {
      if (!isScalar(key) || key.type !== 'PLAIN' || key.source !== '<<') return;
      const resolved = (node: unknown): unknown => (isAlias(node) ? node.resolve(document) : node);
      const merged = resolved(value);
      if ((isSeq(merged) ? merged.items : [merged]).map(resolved).every(isMap)) return;
      const hint = 'Write <<: *name, after a mapping that is marked &name and has fields.';
      throw configError(at(key.range?.[0] ?? 0), 'what is merged here is not a mapping', hint);
    },
  });
  try {
    return { value: document.toJS(), originOf: (path) => at(offsetOf(document.contents, path) ?? 0) };
  } catch (error) {
    throw configError(file, `not valid YAML: ${(error as Error).message}`);
  }
}

/** Where the deepest part of the path that exists was written. */
function offsetOf(node: unknown, [step, ...rest]: Path): number | undefined {
  let start: unknown, value: unknown;
  if (isMap(node)) {
    const pair = node.items.find(({ key }) => isScalar(key) && key.value === step);
    [start, value] = [pair?.key, pair?.value];
  } else if (isSeq(node) && typeof step === 'number') {
    start = value = node.items[step];
  }
  return isNode(start) ? (offsetOf(value, rest) ?? start.range?.[0]) : undefined;
}
