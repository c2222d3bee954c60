import { oneServer } from './deployment.js';
import { describeProperties } from './suite.js';

describeProperties(oneServer, 'cells', { hazards: true, runs: 1 });
describeProperties(oneServer, 'rows', { hazards: true, runs: 1 });
