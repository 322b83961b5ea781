import { definePlugin } from '@tauline/core';

export const functional = definePlugin({ name: 'functional', module: import.meta.url });
