// The data, the question, the method and its options.
import type { OptionInfo } from '@tauline/core';
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { isShown, needsOf, standingOf } from '../logic/applies';
import { titleOf } from '../logic/method-titles';
import { questionOf, QUESTIONS } from '../logic/questions';
import { isGiven } from '../logic/settings';
import { flagOf, labelOf } from '../logic/words';
import { tryExample } from '../state/examples';
import { chooseFile, chosenFile, fileLabel, files } from '../state/files';
import { openFile } from '../state/open';
import { runForm } from '../state/results';
import { chooseMethod, enter, entries, fieldId, keptAside, method } from '../state/setup';
import { notice } from '../state/view';
import { Search } from './column-filter';
import { FileButton, Labelled, Select, type Choice } from './controls';
import { FormulaBuilder } from './formula-builder';
import { OptionField } from './option-field';

function DataChoice(): JSX.Element {
  const choices = [...files.value].map(([fileId, file]): Choice => [String(fileId), fileLabel(file)]);
  const chosen = String(chosenFile.value?.data.fileId ?? '');
  return (
    <Labelled label="Data">
      {(id) => (
        <div class="row">
          <Select
            id={id}
            value={chosen}
            choices={chosen ? choices : [['', 'No file yet'], ...choices]}
            onChoose={(fileId) => chooseFile(Number(fileId))}
          />
          <FileButton label="Open a file…" onFile={openFile} />
        </div>
      )}
    </Labelled>
  );
}

function MethodChoice(): JSX.Element {
  const { key, description } = method.value;
  const question = questionOf(key);
  return (
    <>
      <Labelled label="Question">
        {(id) => (
          <Select
            id={id}
            value={question.methods[0]}
            choices={QUESTIONS.map(({ methods, topic }) => [methods[0], topic])}
            onChoose={chooseMethod}
          />
        )}
      </Labelled>
      <Labelled label="Model">
        {(id) => (
          <>
            <Select
              id={id}
              aria-describedby="about-method"
              value={key}
              choices={question.methods.map((each) => [each, titleOf(each)])}
              onChoose={chooseMethod}
            />
            <p class="help">
              <span id="about-method">{description}</span>{' '}
              <button
                type="button"
                class="link"
                title={question.example.title}
                onClick={() => tryExample(question.example)}
              >
                Try an example
              </button>
            </p>
          </>
        )}
      </Labelled>
    </>
  );
}

function Field({ info }: { info: OptionInfo }): JSX.Element {
  const { name } = info;
  const isIdle = standingOf(name, method.value, entries.value) === 'idle';
  const caution = isIdle ? `This has no effect now: it needs ${needsOf(name, method.value)}.` : undefined;
  return (
    <OptionField
      id={fieldId(name)}
      info={info}
      text={entries.value[name]}
      caution={caution}
      onText={(text) => enter(name, text)}
    />
  );
}

/** A field that an error is about is shown, whatever else holds. */
function isOnShow(info: OptionInfo): boolean {
  return isShown(info, method.value, entries.value) || notice.value.field === fieldId(info.name);
}

function MoreOptions({ infos }: { infos: readonly OptionInfo[] }): JSX.Element {
  const [wanted, setWanted] = useState('');
  const words = wanted.trim().toLowerCase();
  const matches = ({ name, description }: OptionInfo): boolean =>
    `${labelOf(name)} ${flagOf(name)} ${name} ${description}`.toLowerCase().includes(words) ||
    notice.value.field === fieldId(name);
  const shown = infos.filter(words === '' ? isOnShow : matches);
  const given = infos.filter(({ name }) => isGiven(name, entries.value[name])).map(({ name }) => labelOf(name));
  return (
    <details class="more">
      <summary>More options {given.length > 0 && <span class="help">(set: {given.join(', ')})</span>}</summary>
      <Search label="Find an option" value={wanted} onText={setWanted} />
      {shown.map((info) => (
        <Field key={info.name} info={info} />
      ))}
      {shown.length === 0 && <p class="help">No further option has these words.</p>}
    </details>
  );
}

export function SetupForm(): JSX.Element {
  const { key, kind, options } = method.value;
  const main = options.filter((info) => info.main);
  const submit = (event: Event): void => {
    event.preventDefault();
    void runForm();
  };
  return (
    <form id="setup" aria-label="The analysis" noValidate onSubmit={submit}>
      <DataChoice />
      <MethodChoice />
      {kind !== 'simulation' && options.some(({ name }) => name === 'formula') && <FormulaBuilder />}
      {main.filter(isOnShow).map((info) => (
        <Field key={info.name} info={info} />
      ))}
      {keptAside.value.length > 0 && (
        <p class="help aside">
          Not used by this model, but kept for others: {keptAside.value.map(labelOf).join(', ')}.
        </p>
      )}
      <MoreOptions key={key} infos={options.filter((info) => !info.main)} />
    </form>
  );
}
