// Several results side by side.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Job, Source } from '../jobs';
import { comparisonOf, obstacleTo } from '../logic/comparison';
import { inPageWords } from '../logic/words';
import { isRunning, resultLabel, results, runJob, type Result } from '../state/results';
import { complain, view } from '../state/view';
import { Checkbox, Empty } from './controls';
import { Provenance } from './provenance';
import { TablePanel } from './table-panel';

const TICKED_AT_FIRST = 2;

function headingOf({ source, summary }: Result): string {
  return `(${source.id}) ${summary.model ?? source.job?.name}`;
}

function byHeading(chosen: readonly Result[]): Record<string, Source> {
  return Object.fromEntries(chosen.map((result) => [headingOf(result), result.source]));
}

function Scoring({ chosen }: { chosen: readonly Result[] }): JSX.Element {
  const obstacle = obstacleTo(chosen.map(({ source }) => source.job));
  const score = (): void => {
    const jobs = Object.fromEntries(chosen.map((result) => [headingOf(result), result.source.job as Job]));
    runJob(comparisonOf(jobs), { title: 'Scores on held-out rows' }).catch(complain);
  };
  return (
    <div class="toolbar">
      <button
        type="button"
        disabled={obstacle !== undefined}
        aria-disabled={isRunning.value}
        aria-describedby="about-scoring"
        onClick={score}
      >
        Find which predicts best
      </button>
      <span id="about-scoring" class="help">
        {inPageWords(
          obstacle ?? 'Each model is fitted to four fifths of the rows and scored on the rest, five times over.',
        )}
      </span>
    </div>
  );
}

export function CompareView(): JSX.Element {
  const [ticks, setTicks] = useState<ReadonlyMap<number, boolean>>(new Map());
  const all = results.value.filter(({ source }) => source.job?.kind !== 'comparison');
  if (all.length < 2) {
    return (
      <Empty title="Nothing to compare yet">
        <p>Once there are two results, their coefficients and statistics stand side by side here.</p>
      </Empty>
    );
  }
  const chosen = all.filter(({ source }, k) => ticks.get(source.id) ?? k >= all.length - TICKED_AT_FIRST);
  const tick = (result: Result, isTicked: boolean): void =>
    setTicks(new Map(all.map((each) => [each.source.id, each === result ? isTicked : chosen.includes(each)])));
  const withCoefficients = chosen.filter(({ summary }) => summary.hasCoefficients);
  const isWanted = view.value === 'compare';
  return (
    <>
      <h2>Compare results</h2>
      <ul class="ticks">
        {all.map((result) => (
          <li key={result.source.id}>
            <Checkbox
              label={resultLabel(result)}
              isChecked={chosen.includes(result)}
              onCheck={(isTicked) => tick(result, isTicked)}
            />
            <Provenance source={result.source} />
          </li>
        ))}
      </ul>
      <Scoring chosen={chosen} />
      {withCoefficients.length > 0 && (
        <TablePanel
          name="Coefficients"
          stem="compared"
          request={{ of: 'coefficients', sources: byHeading(withCoefficients) }}
          isWanted={isWanted}
        >
          <h3>Coefficients</h3>
        </TablePanel>
      )}
      {chosen.length > 0 && (
        <TablePanel
          name="Statistics"
          stem="compared"
          request={{ of: 'statistics', sources: byHeading(chosen) }}
          isWanted={isWanted}
        >
          <h3>Statistics</h3>
        </TablePanel>
      )}
    </>
  );
}
