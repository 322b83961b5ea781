/** The worker's bundle, which the build puts here. */
declare const WORKER_SOURCE: string;

declare module '*.csv' {
  const text: string;
  export default text;
}
