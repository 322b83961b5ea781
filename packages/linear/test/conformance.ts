export const models = [{ name: 'linear' }];
