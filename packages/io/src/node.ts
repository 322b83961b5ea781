export { readFiles, readText } from './node/read-files';
export { formatOfPath, writeAtomically, writeTableFile } from './node/write-files';
