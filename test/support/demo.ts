import { readFileSync } from 'node:fs';
import { DEMO_CONFIG, loadWarehouse } from '../../src/demo/warehouse.js';
import { createFolder } from './cli.js';
import { createDatabase } from './database.js';

/** The demo's warehouse in a fresh database, and a folder that holds its starchase.yaml. */
export async function createDemo() {
  const database = await createDatabase();
  await loadWarehouse(database.url);
  const folder = createFolder({ 'starchase.yaml': readFileSync(DEMO_CONFIG) });
  return {
    url: database.url,
    cwd: folder.path,
    async remove() {
      folder.remove();
      await database.drop();
    },
  };
}
