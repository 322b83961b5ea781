import { definePlugin } from '@tauline/core';

export const censored = definePlugin({ name: 'censored', module: import.meta.url });
