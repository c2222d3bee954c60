/** The first few warehouses of the slow suite, so that `npm test` meets the oracle too. */
import { oneServer } from './deployment.js';
import { LAYOUTS } from './layouts.js';
import { describeProperties } from './suite.js';

describeProperties(oneServer, 'cells', { runs: 1, layouts: LAYOUTS.filter((_, index) => index % 2 === 0) });
describeProperties(oneServer, 'rows', { runs: 1, layouts: LAYOUTS.slice(0, 1) });
