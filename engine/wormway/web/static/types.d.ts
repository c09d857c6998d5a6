// What the server sends: see catalogue.py, updates.py and the files of pictures.

type Value = number | string | number[] | string[];

type Parameter = { name: string; help: string; range: string; default: Value } & (
  | { kind: "number"; low: number; high: number; unit: string; isWhole: boolean; words: string[] }
  | { kind: "choice"; options: string[] }
  | { kind: "switch" }
  | { kind: "text" }
);
type NumberParameter = Extract<Parameter, { kind: "number" }>;

type Command = {
  name: string;
  usage: string;
  help: string;
  isOfPlayers: boolean;
  isListed: boolean;
};
type Mode = { help: string; parameters: string[]; playsUnits: boolean; playsNotes: boolean };

type Catalogue = {
  prefix: string;
  players: number;
  sampleRate: number;
  inputs: number;
  largestDrop: number;
  metres: string[];
  palette: string[];
  ofPlayers: Record<string, Parameter>;
  ofEngine: Record<string, Parameter>;
  common: string[];
  modes: Record<string, Mode>;
  commands: Command[];
};

type Player = {
  name: string;
  file: string;
  duration: number;
  fingerprint: number;
  bpm: number | null;
  source: string;
  synth: number;
  mode: string;
  isFinishing: boolean;
  finishesIn: number | null;
  position: number;
  power: number;
  loop: [number, number] | null;
  autoThreshold: number | null;
  isBusy: boolean;
};

type Frame = {
  run: string;
  catalogue?: Catalogue;
  heard: number;
  values: Record<string, Value>;
  players: Record<number, Player>;
  events: [number, number, number, number, number, number, number][];
  replies: [string, (string | number)[]][];
  status: Record<string, number>;
  isStalled: boolean;
  beat: number;
  metre: [number, number];
  preset: string;
  waitingPresets: string[];
  recorded: number;
  peaks: number[];
  recordings: string[];
  progress: [string, number];
};

type Pictures = {
  waveform: {
    from: number;
    to: number;
    lows: Float32Array;
    highs: Float32Array;
    body: Float32Array;
  };
  excerpt: { rate: number; samples: Float32Array<ArrayBuffer> };
  bars: {
    beats: Float32Array;
    downbeats: Float32Array;
    sections: Float32Array;
    labels: string[];
    perBar: number | null;
  };
  ring: { levels: Float32Array; colours: Uint8Array };
  links: { from: Float32Array; to: Float32Array; colours: Uint8Array; share: number };
  loops: { starts: Float32Array; ends: Float32Array; costs: Float32Array };
  units: {
    method: string;
    starts: Float32Array;
    ends: Float32Array;
    clusters: Int32Array;
    descriptors: string[];
    files: Int32Array;
    names: string[];
  };
  layers: { clusters: Int32Array };
  eligible: { units: Int32Array; starts: Float32Array; total: number };
  similarity: { bounds: Int32Array; matrix: Uint8Array };
  repeats: { firsts: Int32Array; seconds: Int32Array; lengths: Int32Array };
  parallel: { names: string[]; ranks: Float32Array[] };
  oracle: { forward: Int32Array; suffix: Int32Array; shared: Int32Array; symbols: number };
  space: {
    units: Int32Array;
    points: Float32Array;
    colours: Float32Array;
    axes: string[];
    angles: Float32Array;
    weights: Float32Array;
  };
};

// The page's own.

/** An event of a player, heard at `at` on the page's clock. */
type Spark = {
  kind: number;
  player: number;
  unit: number;
  at: number;
  first: number;
  second: number;
  offset: number;
};
type Step = { undo(): void; redo(): void; changes?: Map<string, [Value, Value]> };
type Selector = Part & { tools: Part[]; hint: string };
type Field = HTMLInputElement | HTMLSelectElement;
type Upload = { file: File; path: string };
type Point = { x: number; y: number };
type Touching = Point & { isAdding: boolean };
type Box = { left: number; top: number; width: number; height: number };
type Pen = CanvasRenderingContext2D;

/** A part of the page. It brings itself up to date, and cheaply if nothing has changed. */
type Part = { element: HTMLElement; update(now: number): void };
