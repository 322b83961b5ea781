export { bootstrap as setup } from './bootstrap.js';
