// What `reports/view_data.py` gives the viewer. Lengths, forces and masses are in the user's units.

type Point = number[];

/** How space is seen. `view` turns the problem's up into the last axis. */
interface Space {
  dim: number;
  view: number[][];
  camera: { turn: number; tilt: number };
  symbols: Record<string, Point[][]>;
  units: Record<string, string>;
}

interface Action {
  node: number;
  vector: Point;
  text: string;
}

/** What is the same for all designs of a problem. Lists are by case. */
interface Scene extends Space {
  caseWord: string;
  cases: string[];
  forService: boolean[];
  captions: string[];
  loads: Action[][];
  settlements: Action[][];
  /** Each moving load, at all of its nodes. */
  routes: Action[][][];
  lineLoads: { ends: number[]; vector: Point; shares: number[]; text: string }[][];
  objectiveName: string;
  objectiveUnit: number | null;
  domain: Point[][];
  obstacles: Point[][];
}

/** A truss that may not have been checked. */
interface Truss {
  nodes: Point[];
  labels: string[];
  extent: Point[];
  ends: number[][];
  areas: number[];
  rods: boolean[];
  supports: [node: number, kind: string, direction: Point][];
  restraints: [node: number, kind: string, colour: string][];
}

interface Colouring {
  key: [colour: string, meaning: string][];
  colours: string[];
}

interface MemberRow {
  number: number;
  start: string;
  end: string;
  section: string;
  length: number;
  area: number;
  mass: number;
  forces: number[];
  /** Under moving loads: the greatest force, where they then stand, and the same for the least. */
  ranges: ([number, string, number, string] | null)[];
  utilisation: number | null;
  governing: string;
  check: (string | number)[] | null;
}

/** A truss with its verdict. */
interface Design extends Truss {
  ok: boolean;
  faults: string[];
  warnings: string[];
  atFault: { members: number[]; nodes: number[] };
  mass: number;
  objective: number | null;
  cost: number | null;
  costText: string | null;
  utilisation: Record<string, number | null>;
  buckling_factor: number | null;
  frequencies: number[];
  fabrication: Record<string, string>;
  members: MemberRow[];
  reactions: [name: string, values: number[]][][];
  largestMove: { size: number; node: number; place: string }[];
  byForce: Colouring[];
  bySection: Colouring;
  byUtilisation: Colouring | null;
  deflections?: Point[][];
  modes?: ({ shape: Point[]; factor: number; snaps: boolean; place: string } | null)[];
  /** On the page: whether each coordinate may be dragged. */
  movable?: boolean[][];
}

/** What the user has chosen to see. */
interface Look {
  loadCase: number;
  colouring: string;
  shape: string;
  numbers?: boolean;
  member?: number | null;
}

/** From space to pixels, and back. */
interface Frame {
  width: number;
  height: number;
  scale: number;
  project(vector: Point): Point;
  place(point: Point): Point;
  /** The vector in space, square to the line of sight, that spans so many pixels. */
  span(pixels: Point): Point;
  unplace(pixel: Point): Point;
}
