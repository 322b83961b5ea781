import { definePlugin } from '@tauline/core';
import { countModel } from './count/model';

export const econometric = definePlugin({ name: 'econometric', module: import.meta.url, models: [countModel] });
