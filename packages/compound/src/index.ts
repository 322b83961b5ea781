import { definePlugin } from '@tauline/core';

export const compound = definePlugin({ name: 'compound', module: import.meta.url });
