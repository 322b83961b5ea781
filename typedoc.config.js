import { readdirSync, readFileSync } from 'node:fs';
import { Converter, ReflectionKind } from 'typedoc';

/** @param {import('typedoc').Application} app */
function nameModulesAsImported(app) {
  app.converter.on(Converter.EVENT_RESOLVE_BEGIN, ({ project }) => {
    for (const module of project.getChildrenByKind(ReflectionKind.Module))
      module.name = `@tauline/${module.name.replace('/src', '')}`;
  });
}

export default {
  name: 'Tauline',
  entryPoints: readdirSync('packages').flatMap((name) =>
    Object.values(JSON.parse(readFileSync(`packages/${name}/package.json`, 'utf8')).exports).map(
      (target) => `packages/${name}/src/${target.default.slice('./dist/'.length, -'js'.length)}ts`,
    ),
  ),
  plugin: [nameModulesAsImported],
  projectDocuments: ['docs/*.md'],
  out: 'site',
  excludeInternal: true,
  disableSources: true,
  // `npm run typecheck` does this.
  skipErrorChecking: true,
  treatWarningsAsErrors: true,
};
