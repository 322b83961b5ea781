import { render } from 'preact';
import { loadCatalogue } from './state/catalogue';
import { App } from './ui/app';

const root = document.getElementById('page') as HTMLElement;

loadCatalogue().then(
  () => {
    root.replaceChildren();
    render(<App />, root);
  },
  (error: Error) => root.replaceChildren(`The playground cannot start in this browser. ${error.message}`),
);
