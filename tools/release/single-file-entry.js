// What the single file gives a page.
export * from '@tauline/all';
export * from '@tauline/core';
export * from '@tauline/inference';
export * from '@tauline/io';
export * from '@tauline/plot';
export * from '@tauline/resample';
export * from '@tauline/threads/web';
