import { readText } from '../text/decode.js';
import { checkShape, type RulesShape } from './shape.js';
import { objectSource, yamlSource, type ConfigSource, type Path } from './source.js';
import type { Config, ConfigInput, RulesDeclaration } from './types.js';

/** Checks a configuration, given as an object or as the path of a YAML or JSON file. The catalog checks its names. */
export async function loadConfig(given: ConfigInput | string): Promise<Config> {
  const source = typeof given === 'string' ? yamlSource(await readText(given), given) : objectSource(given);
  const { keys, stars = [], repairs = 'cells', rules, proxy } = checkShape(source);
  return {
    keys: [...keys].map(([table, columns]) => ({
      table,
      columns,
      origin: source.originOf(['keys', table]),
    })),
    stars: [...stars].map(([name, { fact, dimensions }]) => ({
      name,
      fact,
      dimensions: dimensions.map((dimension, index) => ({
        ...dimension,
        origin: source.originOf(['stars', name, 'dimensions', index]),
      })),
      origin: source.originOf(['stars', name]),
    })),
    repairs,
    rules: rules && [...rules].map(([table, shape]) => rulesDeclaration(table, shape, source)),
    proxy: proxy && {
      ...proxy,
      roles: new Map(
        [...(proxy.roles ?? [])].map(([role, defaults]) => [
          role,
          { ...defaults, origin: source.originOf(['proxy', 'roles', role]) },
        ]),
      ),
      origin: source.originOf(['proxy']),
    },
  };
}

function rulesDeclaration(table: string, shape: RulesShape, source: ConfigSource): RulesDeclaration {
  const { clean = [], unknown = [], where, period, prefer = [], fill, majority, ignore, repairs } = shape;
  const originOf = (...path: Path): string => source.originOf(['rules', table, ...path]);
  return {
    ...{ table, period, fill, majority, ignore, repairs, originOf, origin: originOf() },
    clean: [...clean].map(([column, sql]) => ({ column, sql, origin: originOf('clean', column) })),
    unknown: [...unknown].map(([column, values]) => ({
      column,
      values,
      origin: originOf('unknown', column),
    })),
    nullKeysEqual: shape.null_keys === 'equal',
    where: where === undefined ? undefined : { sql: where, origin: originOf('where') },
    prefer: prefer.flatMap((entry, index): RulesDeclaration['prefer'] => {
      const origin = originOf('prefer', index);
      if (typeof entry === 'string') return [{ sql: entry, origin }];
      return [...entry].map(([column, values]) => ({ column, values, origin }));
    }),
    dependencies: shape.dependencies.map((entry, index) => ({
      ...entry,
      origin: originOf('dependencies', index),
    })),
  };
}
