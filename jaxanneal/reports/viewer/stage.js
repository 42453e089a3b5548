// A picture that can be zoomed, shifted and in 3D turned: by mouse, fingers, keys or its own buttons.

import { button, fill, html, show, svg } from "./elements.js";
import { along, frameRound } from "./frame.js";

const ZOOMS = [0.1, 60];
const ZOOM_STEP = 1.4;
const PIXELS_PER_RADIAN = 150;
const LEAST_DRAG = 4; // in pixels; anything less is a tap
const KEY_MOVES = { ArrowLeft: [-15, 0], ArrowRight: [15, 0], ArrowUp: [0, -15], ArrowDown: [0, 15] };
const VIEWS = {
  Plan: { turn: 0, tilt: Math.PI / 2 },
  Front: { turn: 0, tilt: 0 },
  Side: { turn: -Math.PI / 2, tilt: 0 },
};

/**
 * @typedef {object} Touch What lies under the pointer, and where that is.
 * @property {DOMStringMap} part The data of the nearest element with `data-pick`.
 * @property {Point} point In space.
 * @property {Point} shift In space, since the press.
 *
 * @typedef {object} Director Decides what a stage shows, and what a touch does.
 * @property {string} label
 * @property {(frame: Frame) => any[]} draw
 * @property {(touch: Touch) => void} [tap]
 * @property {(touch: Touch) => void} [hover]
 * @property {(touch: Touch) => {move(touch: Touch): void, drop(touch: Touch): void} | null} [grab]
 *   Without an answer, a drag moves the view.
 * @property {(event: KeyboardEvent) => boolean} [key] Tells whether it has used the key.
 * @property {boolean} [fills] Whether it fills its element and has the wheel, as on a page that does not scroll.
 */

export class Stage {
  /** @type {Space} */ space;
  /** @type {Frame} */ frame;
  /** @type {Point[]} */ #points;
  #pose = { turn: 0, tilt: 0, zoom: 1, pan: [0, 0] };
  /** @type {Map<number, Point>} */ #pointers = new Map();
  #press = null;
  #director;
  #element;
  #paper;
  #buttons = html("div", { class: "stage-buttons" });

  /**
   * @param {HTMLElement} element
   * @param {Director} director
   */
  constructor(element, director) {
    this.#director = director;
    this.#element = element;
    this.#paper = html("div", {
      class: "paper",
      tabindex: 0,
      role: "application",
      "aria-label": `${director.label}. Plus and minus zoom, the arrow keys move the view, and 0 fits it.`,
      onpointerdown: (event) => this.#down(event),
      onpointermove: (event) => this.#move(event),
      onpointerup: (event) => this.#up(event),
      onpointercancel: (event) => this.#up(event),
      onwheel: (event) => this.#wheel(event),
      onkeydown: (event) => this.#key(event),
    });
    fill(element, { class: director.fills ? "stage fills" : "stage" }, [this.#paper, this.#buttons]);
    let size = "";
    new ResizeObserver(() => {
      const now = `${element.clientWidth} ${director.fills && element.clientHeight}`;
      if (size !== now) requestAnimationFrame(() => this.redraw());
      size = now;
    }).observe(element);
  }

  /**
   * Shows a space, framed round some points. Without new points, the view stays as it is.
   * @param {Space} space
   * @param {Point[]} [points]
   */
  show(space, points = this.#points) {
    const isNew = space.dim !== this.space?.dim;
    this.space = space;
    this.#points = points;
    if (isNew) {
      const views = Object.entries(space.dim === 3 ? VIEWS : {});
      show(
        this.#buttons,
        ...views.map(([name, angles]) => button(name, () => this.#change(angles))),
        button("−", () => this.#zoom(1 / ZOOM_STEP), { "aria-label": "Zoom out" }),
        button("+", () => this.#zoom(ZOOM_STEP), { "aria-label": "Zoom in" }),
        button("Fit", () => this.fit()),
      );
      this.#pose = { ...space.camera, zoom: 1, pan: [0, 0] };
    }
    this.redraw();
  }

  /** Goes back to the first view. */
  fit() {
    this.#element.dispatchEvent(new Event("fit"));
    this.#change({ ...this.space.camera, zoom: 1, pan: [0, 0] });
  }

  /**
   * Shifts the view, if a point lies outside it.
   * @param {Point} point
   */
  reveal(point) {
    if (!this.frame) return;
    const { width, height } = this.frame;
    const [x, y] = this.frame.place(point);
    if (x < 0 || y < 0 || x > width || y > height)
      this.#change({ pan: along(this.#pose.pan, [width / 2 - x, height / 2 - y]) });
  }

  redraw() {
    const width = this.#element.clientWidth;
    if (!width || !this.space) return;
    const { fills } = this.#director;
    const height = fills ? this.#element.clientHeight : Math.min(600, (this.space.dim === 3 ? 1 : 1.3) * width);
    const margin = Math.min(width < 500 ? 56 : 66, height / 5);
    this.frame = frameRound(this.space, this.#points, { width, height, margin, shrinks: !fills }, this.#pose);
    const attributes = { viewBox: `0 0 ${width} ${this.frame.height}`, "stroke-linecap": "round" };
    show(this.#paper, svg("svg", attributes, ...this.#director.draw(this.frame)));
    // A finger may scroll a long page past a plane truss that is seen whole.
    this.#paper.style.touchAction = fills || this.space.dim === 3 || this.#pose.zoom > 1 ? "none" : "pan-y";
  }

  #change(pose) {
    Object.assign(this.#pose, pose);
    this.redraw();
  }

  /** Zooms, while the point under a pixel stays there. */
  #zoom(factor, pixel = [this.frame.width / 2, this.frame.height / 2]) {
    const zoom = Math.min(Math.max(this.#pose.zoom * factor, ZOOMS[0]), ZOOMS[1]);
    const arm = along(pixel, [this.frame.width, this.frame.height], -0.5);
    this.#change({ zoom, pan: along(arm, along(this.#pose.pan, arm, -1), zoom / this.#pose.zoom) });
  }

  /** Turns a space truss by so many pixels, unless it `shifts`, as a plane one always does. */
  #steer(pixels, shifts) {
    const { turn, tilt, pan } = this.#pose;
    const [sideways, upwards] = pixels.map((part) => part / PIXELS_PER_RADIAN);
    if (shifts || this.space.dim === 2) this.#change({ pan: along(pan, pixels) });
    else this.#change({ turn: turn + sideways, tilt: Math.max(-Math.PI / 2, Math.min(Math.PI / 2, tilt + upwards)) });
  }

  #pixel(event) {
    const box = this.#paper.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  /** @returns {Touch} */
  #touch(event) {
    const pixel = this.#pixel(event);
    // The element under the pointer is asked for anew, since a drag holds on to the paper.
    const picked = document.elementFromPoint(event.clientX, event.clientY)?.closest("[data-pick]");
    return {
      part: picked instanceof SVGElement ? { ...picked.dataset } : {},
      point: this.frame.unplace(pixel),
      shift: this.frame.span(along(pixel, this.#press?.pixel ?? pixel, -1)),
    };
  }

  #down(event) {
    if (!this.frame || event.button > 1) return;
    this.#paper.setPointerCapture(event.pointerId);
    this.#pointers.set(event.pointerId, this.#pixel(event));
    const isFirst = this.#pointers.size === 1 && !event.button;
    this.#press = isFirst ? { pixel: this.#pixel(event), touch: this.#touch(event) } : null;
  }

  #move(event) {
    const last = this.#pointers.get(event.pointerId);
    const pixel = this.#pixel(event);
    const press = this.#press;
    if (!last) return this.frame && this.#director.hover?.(this.#touch(event));
    if (press && !press.hasMoved) {
      if (Math.hypot(...along(pixel, press.pixel, -1)) < LEAST_DRAG) return;
      press.hasMoved = true;
      press.grip = this.#director.grab?.(press.touch);
    }
    this.#pointers.set(event.pointerId, pixel);
    const other = [...this.#pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (other) {
      const apart = (finger) => Math.hypot(...along(finger, other, -1)) || 1;
      this.#zoom(apart(pixel) / apart(last), other);
      this.#steer(along([0, 0], along(pixel, last, -1), 0.5), true);
    } else if (press?.grip) press.grip.move(this.#touch(event));
    else this.#steer(along(pixel, last, -1), event.shiftKey || !press);
  }

  #up(event) {
    const press = this.#press;
    this.#pointers.delete(event.pointerId);
    if (press?.grip) press.grip.drop(this.#touch(event));
    else if (press && !press.hasMoved && event.type === "pointerup") this.#director.tap?.(press.touch);
    this.#press = null;
  }

  #wheel(event) {
    const isMeant = this.#director.fills || event.ctrlKey || document.activeElement === this.#paper;
    if (!this.frame || !isMeant) return;
    event.preventDefault();
    this.#zoom(ZOOM_STEP ** -Math.max(-1, Math.min(1, event.deltaY / (event.deltaMode ? 3 : 100))), this.#pixel(event));
  }

  #key(event) {
    if (!this.frame || event.ctrlKey || event.metaKey || event.altKey) return;
    if (!this.#director.key?.(event)) {
      if (KEY_MOVES[event.key]) this.#steer(KEY_MOVES[event.key], event.shiftKey);
      else if (["+", "=", "-"].includes(event.key)) this.#zoom(event.key === "-" ? 1 / ZOOM_STEP : ZOOM_STEP);
      else if (event.key === "0") this.fit();
      else return;
    }
    event.preventDefault();
  }
}
