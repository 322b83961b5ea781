// `npm run align` gives every package the root's version, licence and engines.
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageFolder, packageNames, readManifest, root, writeManifest } from '../packages.js';
import { aligned } from './manifests.js';

writeManifest(root, aligned(readManifest(root)));
for (const folder of packageNames().map(packageFolder)) {
  writeManifest(folder, aligned(readManifest(folder)));
  // npm packs no link, so each package needs a copy.
  copyFileSync(join(root, 'LICENSE'), join(folder, 'LICENSE'));
}
