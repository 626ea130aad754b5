// Which part of the map is shown, and the pointer that moves it or picks a place.

import { byId } from "./dom.js";

const MARGIN_PX = 20;
const LEAST_SPAN_M = 3;
const DRAG_PX = 8; // a finger that moves less has tapped

export class MapView {
  centre_m = [0, 0];
  px_per_m = 50;
  size_px = [1, 1];
  #moved = false;
  #press = null;

  constructor(canvas, picked, changed) {
    Object.assign(this, { canvas, changed });
    canvas.onpointerdown = (event) => {
      const alone = event.isPrimary && event.button === 0;
      this.#press = alone ? { at: where(event), centre_m: this.centre_m } : null;
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => this.#drag(event);
    canvas.onpointercancel = () => (this.#press = null);
    canvas.onpointerup = (event) => {
      if (this.#press && !this.#press.dragged) picked(this.toMap(where(event)));
      this.#press = null;
    };
    // A plain wheel scrolls the page until the map has been moved. A touchpad's pinch has ctrlKey.
    canvas.onwheel = (event) => {
      if (!event.ctrlKey && !this.#moved) return;
      event.preventDefault();
      this.#zoom(event.deltaY < 0 ? 1.12 : 1 / 1.12);
    };
    byId("zoom-in").onclick = () => this.#zoom(1.5);
    byId("zoom-out").onclick = () => this.#zoom(1 / 1.5);
    byId("zoom-fit").onclick = () => this.#setMoved(false);
  }

  toScreen = ([x, y]) => [
    this.size_px[0] / 2 + (x - this.centre_m[0]) * this.px_per_m,
    this.size_px[1] / 2 - (y - this.centre_m[1]) * this.px_per_m,
  ];

  toMap = ([x, y]) => [
    this.centre_m[0] + (x - this.size_px[0] / 2) / this.px_per_m,
    this.centre_m[1] - (y - this.size_px[1] / 2) / this.px_per_m,
  ];

  shows(point_m) {
    return this.toScreen(point_m).every((at, axis) => at > -MARGIN_PX && at < this.size_px[axis] + MARGIN_PX);
  }

  // Bounds go out to quarter metres, so that the map does not creep as the vehicle moves.
  fit(points_m, size_px) {
    this.size_px = size_px;
    if (this.#moved || this.#press) return;
    const bounds = [0, 1].map((axis) => {
      const values = points_m.map((point) => point[axis]).filter(Number.isFinite);
      const extreme = (pick) => values.reduce((a, b) => pick(a, b), values[0] ?? 0);
      return [Math.floor(4 * extreme(Math.min)) / 4, Math.ceil(4 * extreme(Math.max)) / 4];
    });
    const scales = bounds.map(
      ([low, high], axis) => (size_px[axis] - 2 * MARGIN_PX) / Math.max(high - low, LEAST_SPAN_M),
    );
    this.centre_m = bounds.map(([low, high]) => (low + high) / 2);
    this.px_per_m = Math.min(...scales);
  }

  #drag(event) {
    const press = this.#press;
    if (!press) return;
    const [right, down] = where(event).map((value, axis) => value - press.at[axis]);
    press.dragged ||= Math.hypot(right, down) > DRAG_PX;
    if (!press.dragged || (event.pointerType === "touch" && !this.#moved)) return;
    this.centre_m = [press.centre_m[0] - right / this.px_per_m, press.centre_m[1] + down / this.px_per_m];
    this.#setMoved(true);
  }

  #zoom(times) {
    this.px_per_m = Math.min(Math.max(this.px_per_m * times, 0.05), 2000);
    this.#setMoved(true);
  }

  #setMoved(moved) {
    this.#moved = moved;
    this.canvas.classList.toggle("moved", moved);
    this.changed();
  }
}

const where = (event) => [event.offsetX, event.offsetY];
