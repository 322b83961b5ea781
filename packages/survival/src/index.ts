import { definePlugin } from '@tauline/core';

export const survival = definePlugin({ name: 'survival', module: import.meta.url });
