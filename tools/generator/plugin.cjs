/**
 * Writes packages/NAME: a plugin with a small working model, and its conformance test.
 * @param {import('@nx/devkit').Tree} tree
 * @param {{ name: string }} options
 * @returns {Promise<void>}
 */
module.exports = async function plugin(tree, { name }) {
  const { formatFiles, generateFiles, names, readJson } = await import('@nx/devkit');
  const folder = `packages/${name}`;
  if (tree.exists(folder)) throw new Error(`${folder} exists already. Choose another name.`);
  const { version, engines, dependencies } = readJson(tree, 'packages/core/package.json');
  generateFiles(tree, `${__dirname}/files`, folder, {
    name,
    identifier: names(name).propertyName,
    version,
    engines: engines.node,
    valibot: dependencies.valibot,
  });
  tree.write(`${folder}/LICENSE`, String(tree.read('LICENSE')));
  await formatFiles(tree);
};
