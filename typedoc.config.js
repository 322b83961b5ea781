import { relative } from 'node:path';
import { Converter, ReflectionKind } from 'typedoc';
import { isPlumbing } from './tools/api/tiers.js';
import { entryPoints, root } from './tools/packages.js';

const entries = entryPoints().filter(({ internal }) => !internal);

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

export default {
  name: 'Tauline',
  entryPoints: entries.map(({ source }) => relative(root, source).replaceAll('\\', '/')),
  plugin: [showDocumentedTier],
  projectDocuments: ['docs/*.md'],
  out: 'site',
  excludeInternal: true,
  disableSources: true,
  // `npm run typecheck` does this.
  skipErrorChecking: true,
  treatWarningsAsErrors: true,
};
