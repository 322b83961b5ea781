export type { RedisAddress } from './connection';
export { bullmq, type BullmqOptions } from './executor';
export { startWorker, type RunningWorker, type WorkerOptions } from './worker';
