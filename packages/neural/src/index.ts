import { definePlugin } from '@tauline/core';

export const neural = definePlugin({ name: 'neural', module: import.meta.url });
