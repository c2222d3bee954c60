import { readText } from '../text/decode.js';
import { checkShape, type RulesShape } from './shape.js';
import { objectSource, yamlSource, type ConfigSource, type Path } from './source.js';
import type { Config, ConfigInput, RulesDeclaration } from './types.js';

/** Checks a configuration, given as an object or as the path of a YAML or JSON file. The catalog checks its names. */
export async function loadConfig(given: ConfigInput | string): Promise<Config> {
  const source = typeof given === 'string' ? yamlSource(await readText(given), given) : objectSource(given);
  const { keys, stars = [], repairs = 'cells', rules, proxy } = checkShape(source);
  const at = declaring(source);
  return {
    keys: [...keys].map(([table, columns]) => at(['keys', table], { table, columns })),
    stars: [...stars].map(([name, { fact, dimensions: written }]) => {
      const dimensions = written.map((entry, index) => at(['stars', name, 'dimensions', index], entry));
      return at(['stars', name], { name, fact, dimensions });
    }),
    repairs,
    rules: rules && [...rules].map(([table, shape]) => rulesDeclaration(table, shape, source)),
    proxy,
  };
}

/** Gives a part of the configuration the origin of its path under `parent`. */
function declaring(source: ConfigSource, ...parent: Path) {
  return <Part>(path: Path, part: Part) => ({ ...part, origin: source.originOf([...parent, ...path]) });
}

function rulesDeclaration(table: string, shape: RulesShape, source: ConfigSource): RulesDeclaration {
  const { clean = [], unknown = [], where, period, prefer = [], fill, majority, ignore, repairs } = shape;
  const at = declaring(source, 'rules', table);
  return {
    ...at([], { table, period, fill, majority, ignore, repairs }),
    clean: [...clean].map(([column, sql]) => at(['clean', column], { column, sql })),
    unknown: [...unknown].map(([column, values]) => at(['unknown', column], { column, values })),
    nullKeysEqual: shape.null_keys === 'equal',
    where: where === undefined ? undefined : at(['where'], { sql: where }),
    prefer: prefer.flatMap((entry, index): RulesDeclaration['prefer'] => {
      if (typeof entry === 'string') return [at(['prefer', index], { sql: entry })];
      return [...entry].map(([column, values]) => at(['prefer', index], { column, values }));
    }),
    dependencies: shape.dependencies.map((entry, index) => at(['dependencies', index], entry)),
    originOf: (rule) => source.originOf(['rules', table, rule]),
  };
}
