// Given to Node as `--import`. Worker threads inherit the flag, so they load a plugin from its source too.
import { register } from 'node:module';

register('./source-hooks.js', import.meta.url);
