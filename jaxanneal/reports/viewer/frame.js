// From space to pixels. In 3D the view is orthographic.

/** @type {(one: Point, other: Point) => number} */
export const dot = (one, other) => one.reduce((sum, part, axis) => sum + part * other[axis], 0);

/** @type {(point: Point, direction: Point, length?: number) => Point} */
export const along = (point, direction, length = 1) =>
  point.map((part, axis) => part + (direction[axis] ?? 0) * length);

/** @type {(vector: Point) => Point} */
export const unit = ([x, y]) => [x / (Math.hypot(x, y) || 1), y / (Math.hypot(x, y) || 1)];

/**
 * Returns the directions in space that are rightwards, downwards and away on the screen.
 * @param {Space} space
 * @param {{turn: number, tilt: number}} camera
 */
function screenAxes({ dim, view }, { turn, tilt }) {
  const [cos, sin] = [Math.cos(turn), Math.sin(turn)];
  const depth = [sin, cos, 0];
  const rows =
    dim === 2
      ? [
          [1, 0],
          [0, -1],
          [0, 0],
        ]
      : [
          [cos, -sin, 0],
          along([0, 0, -Math.cos(tilt)], depth, -Math.sin(tilt)),
          along([0, 0, -Math.sin(tilt)], depth, Math.cos(tilt)),
        ];
  return rows.map((row) =>
    view.map((_, axis) =>
      dot(
        row,
        view.map((shown) => shown[axis]),
      ),
    ),
  );
}

/**
 * Returns the frame in which some points fill a picture, before the pose zooms and shifts it.
 * @param {Space} space
 * @param {Point[]} points
 * @param {{width: number, height: number, margin: number, shrinks?: boolean}} size
 *   A picture that `shrinks` is only as high as a plane truss needs.
 * @param {{turn: number, tilt: number, zoom?: number, pan?: Point}} pose
 * @returns {Frame}
 */
export function frameRound(space, points, { width, height: tallest, margin, shrinks }, pose = space.camera) {
  const { zoom = 1, pan = [0, 0] } = pose;
  const axes = screenAxes(space, pose);
  const project = (vector) => axes.map((axis) => dot(axis, vector));
  const flat = points.map(project);
  const [low, high] = [Math.min, Math.max].map((pick) =>
    [0, 1].map((axis) => pick(...flat.map((point) => point[axis]))),
  );
  const spans = along(high, low, -1).map((span) => span || 1e-9);
  const fitting = Math.min(Math.max(width - 2 * margin, 9) / spans[0], Math.max(tallest - 2 * margin, 9) / spans[1]);
  const height = shrinks && space.dim === 2 ? Math.max(spans[1] * fitting + 2 * margin, tallest / 2) : tallest;
  const scale = fitting * zoom;
  const origin = along(along([width / 2, height / 2], pan), along(low, spans, 0.5), -scale);
  const span = ([x, y]) => axes[0].map((part, axis) => (part * x + axes[1][axis] * y) / scale);
  return {
    width,
    height,
    scale,
    project,
    span: /** @type {Frame["span"]} */ (span),
    place: (point) => along([...origin, 0], project(point), scale),
    unplace: (pixel) => span(/** @type {[number, number]} */ (along(pixel, origin, -1))),
  };
}
