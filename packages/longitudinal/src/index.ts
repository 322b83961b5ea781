import { definePlugin } from '@tauline/core';

export const longitudinal = definePlugin({ name: 'longitudinal', module: import.meta.url });
