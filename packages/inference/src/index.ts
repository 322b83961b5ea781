export { bands, type Band } from './bands';
export { centiles, type Centile } from './centiles';
export { contrast, type Contrast } from './contrast';
export { covariance, type Covariance } from './covariance';
export { jointTest, type JointTest } from './joint-test';
export { margins, type Margin } from './margins';
export { processTest, type ProcessTest } from './process-test';
export type { Rows } from './rows';
