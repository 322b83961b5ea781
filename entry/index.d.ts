export * from '@tauline/all';
