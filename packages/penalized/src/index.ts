import { definePlugin } from '@tauline/core';

export const penalized = definePlugin({ name: 'penalized', module: import.meta.url });
