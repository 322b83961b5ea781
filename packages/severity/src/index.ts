import { definePlugin } from '@tauline/core';
import { severityModel } from './model';

export type { SeverityFamily } from '@tauline/distributions';
export type { ObjectiveRow } from './options';

export const severity = definePlugin({ name: 'severity', module: import.meta.url, models: [severityModel] });

export type * from './results';
