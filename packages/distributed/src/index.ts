import { definePlugin } from '@tauline/core';

export const distributed = definePlugin({ name: 'distributed', module: import.meta.url });
