import { definePlugin } from '@tauline/core';

export const noncrossing = definePlugin({ name: 'noncrossing', module: import.meta.url });
