// The manual's links and length. `npm run manual` runs its examples.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { allPages } from '../manual/pages.js';
import { root } from '../packages.js';

function withoutBlocks(path) {
  return readFileSync(path, 'utf8').replace(/```[^]*?```/g, '');
}

/** As GitHub makes them from the headings. */
function anchorsOf(path) {
  const headings = Array.from(withoutBlocks(path).matchAll(/^#+ (.*)/gm), ([, heading]) => heading);
  return headings.map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}

function brokenLinks(page) {
  const path = join(root, page);
  const links = withoutBlocks(path)
    .replace(/`[^`]*`/g, '')
    .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g);
  return [...links].flatMap(([link, file, anchor]) => {
    const target = file === '' ? path : join(dirname(path), file);
    const isSound = existsSync(target) && (anchor === undefined || anchorsOf(target).includes(anchor));
    return isSound ? [] : `${page}: ${link}`;
  });
}

it('every link leads to a file, and to a heading in it', () => {
  expect(allPages().flatMap(brokenLinks)).toEqual([]);
});
