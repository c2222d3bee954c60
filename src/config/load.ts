import { readText } from '../text/decode.js';
import { checkShape } from './shape.js';
import { objectSource, yamlSource, type ConfigSource } from './source.js';
import type { Config, ConfigInput } from './types.js';

/** Checks a configuration, given as an object or as the path of a YAML or JSON file. The catalog checks its names. */
export async function loadConfig(source: ConfigInput | string): Promise<Config> {
  return declarations(
    typeof source === 'string' ? yamlSource(await readText(source), source) : objectSource(source),
  );
}

function declarations(source: ConfigSource): Config {
  const { keys, stars = [], repairs = 'cells' } = checkShape(source);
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
  };
}
