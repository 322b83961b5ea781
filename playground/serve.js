// `npm run playground`: builds the page and serves it to this computer alone, on PORT or any free port.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { buildPlayground } from './build.js';

const path = await buildPlayground();
const page = readFileSync(path);
const server = createServer((_, response) =>
  response.writeHead(200, { 'content-type': 'text/html; charset=utf-8' }).end(page),
);
server.on('error', (error) => {
  console.error(`Cannot serve the playground: ${error.message}. You can open ${path} instead.`);
  process.exitCode = 1;
});
server.listen(Number(process.env.PORT ?? 0), '127.0.0.1', () => {
  const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());
  console.log(`The playground is at http://127.0.0.1:${port}/ until you press Ctrl-C.`);
  console.log(`It is one file, which you can also open or host: ${path}`);
});
