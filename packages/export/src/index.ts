export { toJs, type JsOptions } from './to-js';
