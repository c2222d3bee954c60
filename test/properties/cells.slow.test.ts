import { oneServer } from './deployment.js';
import { describeProperties } from './suite.js';

describeProperties(oneServer, 'cells');
