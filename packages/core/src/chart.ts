/** Positions along an axis: numbers, or the names of categories. */
export type Positions = ArrayLike<number> | readonly string[];

interface MarkBase {
  /** Marks of one series share a colour and a legend entry. Without one a mark is drawn in a neutral colour. */
  readonly series?: string;
  /** What the mark shows, if its series does not say. Marks of one label share a legend entry of their own. */
  readonly label?: string;
  /** The panel that the mark belongs to. Without one it appears in every panel. */
  readonly panel?: string;
  readonly dashed?: boolean;
}

/** One layer of a chart. NaN leaves a gap. */
export type Mark = MarkBase &
  (
    | {
        readonly type: 'points';
        readonly x: Positions;
        readonly y: Positions;
        readonly labels?: readonly (string | null)[];
      }
    /** With `step`, each y holds until the next x. */
    | { readonly type: 'line'; readonly x: ArrayLike<number>; readonly y: ArrayLike<number>; readonly step?: boolean }
    | {
        readonly type: 'band';
        readonly x: ArrayLike<number>;
        readonly lower: ArrayLike<number>;
        readonly upper: ArrayLike<number>;
        readonly step?: boolean;
      }
    /** Bars rise from zero at each x; with `xEnd` they span from x to it, as in a histogram. */
    | { readonly type: 'bars'; readonly x: Positions; readonly xEnd?: ArrayLike<number>; readonly y: ArrayLike<number> }
    | {
        readonly type: 'segments';
        readonly x: Positions;
        readonly y: Positions;
        readonly xEnd: Positions;
        readonly yEnd: Positions;
      }
    /** Lines across the whole panel, upright at each x and level at each y. */
    | { readonly type: 'rules'; readonly x?: ArrayLike<number>; readonly y?: ArrayLike<number> }
    /** One cell at each (x, y), coloured by its value. */
    | { readonly type: 'heatmap'; readonly x: Positions; readonly y: Positions; readonly value: ArrayLike<number> }
  );

export interface Axis {
  /** A single space hides the axis, for positions that mean nothing. */
  readonly label: string;
  /** On a `'time'` axis the positions are milliseconds since 1970 UTC. */
  readonly scale?: 'linear' | 'log' | 'time';
  readonly domain?: readonly [number, number];
}

/** A picture as plain data. Front ends draw it without knowing the model. */
export interface Chart {
  readonly title: string;
  readonly x: Axis;
  readonly y: Axis;
  readonly marks: readonly Mark[];
  /** The title of the legend. */
  readonly legend?: string;
  /** Whether the series form a sequence, as quantile levels do, and should take their colours from a ramp. */
  readonly ordered?: boolean;
  /** The axes that all panels share. By default each panel has its own. */
  readonly shared?: 'x' | 'y' | 'both';
}
