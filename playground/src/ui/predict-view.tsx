// Predictions from a new or a saved fit, for typed rows or for those of a file.
import type { OptionInfo } from '@tauline/core';
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { valuesOf, type Entries, type Source } from '../jobs';
import { partsOf, RESPONSE_SHAPES, shapeIn } from '../logic/formula';
import { parseSettings } from '../logic/settings';
import { inPageWords } from '../logic/words';
import type { Input, PredictionRequest } from '../services';
import { fileLabel, files } from '../state/files';
import { openFile, openSideFile } from '../state/open';
import { fits, resultLabel, shownId, type Result } from '../state/results';
import { view } from '../state/view';
import { Lacking, useAnswer } from './answer';
import { Empty, FileButton, Labelled, Select, type Choice } from './controls';
import { OptionField } from './option-field';
import { TablePanel } from './table-panel';
import { TypedRows } from './typed-rows';

interface PredictorProps {
  readonly result: Result;
  readonly inputs: readonly Input[];
  readonly options: readonly OptionInfo[];
}

const TYPED = '';
const MAIN_OPTIONS = ['interval', 'scale'];

/** A fit of log(y) starts by predicting y itself. */
function firstEntries({ result, options }: PredictorProps): Entries {
  const response = partsOf(result.summary.formula ?? '')?.response;
  const isLogged = response && shapeIn([response], response.columns[0] ?? '', RESPONSE_SHAPES.slice(1));
  const canUndo = options.some(({ name, choices }) => name === 'scale' && choices.includes('response'));
  return isLogged && canUndo ? { scale: 'response' } : {};
}

function Predictions(props: {
  source: Source;
  rows: PredictionRequest['rows'];
  infos: readonly OptionInfo[];
  entries: Entries;
}): JSX.Element {
  const { source, rows, infos, entries } = props;
  let options;
  try {
    options = valuesOf(parseSettings(infos, entries));
  } catch (error) {
    return <p class="problem">{inPageWords((error as Error).message)}</p>;
  }
  return (
    <TablePanel
      name="Predictions"
      stem={`result ${source.id}`}
      request={{ of: 'prediction', source, rows, options }}
      isWanted={view.value === 'predict'}
    >
      <h3>Predictions</h3>
    </TablePanel>
  );
}

function Predictor(props: PredictorProps): JSX.Element {
  const { result, inputs } = props;
  const [rows, setRows] = useState<readonly Entries[]>([
    Object.fromEntries(inputs.map(({ name, typical }) => [name, typical])),
  ]);
  const [origin, setOrigin] = useState(TYPED);
  const [entries, setEntries] = useState(() => firstEntries(props));
  const infos = props.options.filter(({ role }) => role !== 'data' && role !== 'fit');
  const origins = [...files.value].map(([fileId, file]): Choice => [String(fileId), fileLabel(file)]);
  const open = async (file: File): Promise<void> => setOrigin(String((await openSideFile(file)) ?? origin));
  const data = files.value.get(Number(origin))?.data;
  const fields = (isMain: boolean): JSX.Element[] =>
    infos
      .filter(({ name }) => MAIN_OPTIONS.includes(name) === isMain)
      .map((info) => (
        <OptionField
          key={info.name}
          id={`predict-${info.name}`}
          info={info}
          text={entries[info.name] ?? ''}
          onText={(text) => setEntries({ ...entries, [info.name]: text })}
        />
      ));
  return (
    <>
      <div class="fields">
        <Labelled label="Rows come from">
          {(id) => (
            <div class="row">
              <Select id={id} value={origin} choices={[[TYPED, 'The sheet below'], ...origins]} onChoose={setOrigin} />
              <FileButton label="Open new rows…" onFile={open} />
            </div>
          )}
        </Labelled>
      </div>
      {!data && <TypedRows inputs={inputs} rows={rows} onChange={setRows} />}
      <Predictions source={result.source} rows={data ?? rows} infos={infos} entries={entries} />
      <div class="fields">{fields(true)}</div>
      <details class="options">
        <summary>More options of the prediction</summary>
        <div class="fields">{fields(false)}</div>
      </details>
    </>
  );
}

function Form({ result }: { result: Result }): JSX.Element {
  const { source } = result;
  const answer = useAnswer(
    'Finding what the fit needs',
    source.id,
    (services) => services.predictionForm(source),
    view.value === 'predict',
  );
  return answer.value ? <Predictor result={result} {...answer.value} /> : <Lacking answer={answer} />;
}

export function PredictView(): JSX.Element {
  const result = fits.value.find(({ source }) => source.id === shownId.value) ?? fits.value.at(-1);
  const opener = <FileButton label="Open a saved fit…" onFile={openFile} />;
  if (!result) {
    return (
      <Empty title="No fit to predict from">
        <p>Fit a model, or open a fit that you saved here or with the command.</p>
        {opener}
      </Empty>
    );
  }
  const choices = fits.value.map((each): Choice => [String(each.source.id), resultLabel(each)]);
  return (
    <>
      <div class="toolbar ruled">
        <h2>Predict from</h2>
        <Select
          class="wide"
          aria-label="Fit to predict from"
          value={String(result.source.id)}
          choices={choices}
          onChoose={(id) => (shownId.value = Number(id))}
        />
        {opener}
      </div>
      <Form key={result.source.id} result={result} />
    </>
  );
}
