#!/usr/bin/env node
// The command of an installation from the repository, which carries the packages inside it.
import { main } from '@tauline/cli';

process.exitCode = await main(process.argv.slice(2));
