import { copyFileSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { Converter, ReflectionKind, Renderer } from 'typedoc';
import { buildPlayground } from './playground/build.js';
import { isPlumbing } from './tools/api/tiers.js';
import { manualPages } from './tools/manual/pages.js';
import { entryPoints, root } from './tools/packages.js';

const entries = entryPoints().filter(({ internal }) => !internal);

/** The parts of the manual, by the start of their pages' paths. The first that matches counts. */
const PARTS = [
  ['docs/README', 'Start here'],
  ['docs/tutorial', 'Start here'],
  ['docs/guides/', 'Guides'],
  ['docs/methods/', 'Methods'],
  ['docs/using/', 'Using Tauline'],
  ['docs/reference/options/', 'Options of each model'],
  ['docs/reference/', 'Reference'],
  ['docs/evidence/', 'Evidence'],
  ['', 'Extending Tauline'],
];

/**
 * Names each module as it is imported, and leaves out the plumbing.
 * @param {import('typedoc').Application} app
 */
function showDocumentedTier(app) {
  app.converter.on(Converter.EVENT_RESOLVE_BEGIN, ({ project }) => {
    for (const module of project.getChildrenByKind(ReflectionKind.Module)) {
      module.name = `@tauline/${module.name.replace('/src', '')}`;
      const plumbing = (module.children ?? []).filter(({ name }) => isPlumbing(module.name, name));
      for (const reflection of plumbing) project.removeReflection(reflection);
      if (!module.children?.length) project.removeReflection(module);
    }
  });
}

/**
 * Names each page of the manual by its title, and files it under its part.
 * @param {import('typedoc').Application} app
 */
function arrangeManual(app) {
  app.converter.on(Converter.EVENT_RESOLVE_BEGIN, ({ project }) => {
    for (const document of project.documents ?? []) {
      const page = relative(root, project.files.getReflectionPath(document) ?? '').replaceAll('\\', '/');
      document.name = /^# (.*)/.exec(readFileSync(join(root, page), 'utf8'))?.[1] ?? document.name;
      document.frontmatter.group = PARTS.find(([start]) => page.startsWith(start))?.[1];
    }
  });
}

/** @param {import('typedoc').Application} app */
function addPlayground(app) {
  app.renderer.on(Renderer.EVENT_BEGIN, ({ outputDirectory }) => {
    app.renderer.postRenderAsyncJobs.push(async () =>
      copyFileSync(await buildPlayground(), join(outputDirectory, 'playground.html')),
    );
  });
}

export default {
  name: 'Tauline',
  entryPoints: entries.map(({ source }) => relative(root, source).replaceAll('\\', '/')),
  plugin: [showDocumentedTier, arrangeManual, addPlayground],
  projectDocuments: [...manualPages(), 'CONTRIBUTING.md'],
  out: 'site',
  navigation: { includeGroups: true },
  groupOrder: [...PARTS.map(([, title]) => title), '*'],
  navigationLinks: { Playground: 'playground.html' },
  searchInDocuments: true,
  excludeInternal: true,
  disableSources: true,
  // `npm run typecheck` does this.
  skipErrorChecking: true,
  treatWarningsAsErrors: true,
};
