import type { JSX } from 'preact';
import type { Source } from '../jobs';
import { codeOf } from '../logic/code';
import { commandOf, readsFilesDifferently } from '../logic/command';
import { copy } from './saving';

function Listing({ what, text }: { what: string; text: string }): JSX.Element {
  return (
    <div class="listing">
      <pre data-listing={what}>{text}</pre>
      <button type="button" class="small" onClick={() => copy(`the ${what}`, text)}>
        Copy the {what}
      </button>
    </div>
  );
}

export function RepeatPanel({ source }: { source: Source }): JSX.Element {
  return (
    <div class="panel">
      <h3>To repeat this</h3>
      <p class="help">Run the command, or the code in Node, in the folder that holds the data.</p>
      {readsFilesDifferently(source) ? (
        <p class="help">There is no command for this result, since its files have different reading options.</p>
      ) : (
        <Listing what="command" text={commandOf(source)} />
      )}
      <details class="options">
        <summary>The code</summary>
        <Listing what="code" text={codeOf(source)} />
      </details>
    </div>
  );
}
