import { definePlugin } from '@tauline/core';

export const mixed = definePlugin({ name: 'mixed', module: import.meta.url });
