import { definePlugin } from '@tauline/core';

export const kernel = definePlugin({ name: 'kernel', module: import.meta.url });
