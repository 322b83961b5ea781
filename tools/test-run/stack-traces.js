// Vitest formats stack traces itself, and maps only the files that it has transformed. This maps the sources' lines too.
import { findSourceMap } from 'node:module';

const SOURCE_POSITION = /(file:\/\/[^\s()]+\.ts):(\d+):(\d+)/g;

/**
 * @param {string} position
 * @param {string} url
 * @param {string} line
 * @param {string} column
 * @returns {string}
 */
function positionInSource(position, url, line, column) {
  const origin = findSourceMap(url)?.findOrigin(Number(line), Number(column));
  return origin && 'lineNumber' in origin ? `${url}:${origin.lineNumber}:${origin.columnNumber}` : position;
}

const format = Error.prepareStackTrace;

/**
 * @param {Error} error
 * @param {NodeJS.CallSite[]} frames
 * @returns {string}
 */
function formatWithSources(error, frames) {
  return String(format(error, frames)).replace(SOURCE_POSITION, positionInSource);
}

// This file runs before each test file, and those share a process.
if (format.name !== formatWithSources.name) Error.prepareStackTrace = formatWithSources;
