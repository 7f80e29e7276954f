// Which part of the drawing is in sight: the wheel zooms, and dragging moves it.

const MARGIN = 55;
const MOST_FITTED = 1.5;
const MOST_SCALE = 4;
const LEAST_DRAG = 5; // pixels; less is a click
const FAR = 0.85;

export class Viewport {
  // `onChange` hears when `far` changes.
  constructor(element, onChange) {
    Object.assign(this, { element, onChange, x: 0, y: 0, scale: 1, far: false, moved: false, dragged: false });
    this.box = { left: 0, right: 0, top: 0, bottom: 0 };
    element.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event);
    }, { passive: false });
    element.addEventListener("pointerdown", (event) => this.drag(event));
    new ResizeObserver(() => (this.moved ? this.apply() : this.fit())).observe(element);
  }

  // Takes a new layout.
  show(view) {
    const points = [
      ...view.nodes.flatMap(({ x, y, width }) => [[x - width / 2, y], [x + width / 2, y]]),
      ...view.links.flatMap((link) => link.points),
    ];
    const extreme = (pick, axis) => points.reduce((most, point) => pick(most, point[axis]), points[0][axis]);

    this.box = {
      left: extreme(Math.min, 0), right: extreme(Math.max, 0), top: extreme(Math.min, 1), bottom: extreme(Math.max, 1),
    };
    this.fit();
  }

  fittingScale() {
    const { left, right, top, bottom } = this.box;
    const { width, height } = this.element.getBoundingClientRect();

    return Math.min(width / (right - left + MARGIN), height / (bottom - top + 2 * MARGIN), MOST_FITTED) || 1;
  }

  fit() {
    const { left, right, top, bottom } = this.box;

    Object.assign(this, { x: (left + right) / 2, y: (top + bottom) / 2, scale: this.fittingScale(), moved: false });
    this.apply();
  }

  centre({ x, y }) {
    Object.assign(this, { x, y, scale: Math.max(this.scale, 1), moved: true });
    this.apply();
  }

  // The point under the pointer, if there is one, stays where it is.
  zoom(factor, pointer) {
    const { left, top, width, height } = this.element.getBoundingClientRect();
    const scale = Math.min(Math.max(this.scale * factor, this.fittingScale() / 2), MOST_SCALE);

    if (pointer) {
      this.x += (pointer.clientX - left - width / 2) * (1 / this.scale - 1 / scale);
      this.y += (pointer.clientY - top - height / 2) * (1 / this.scale - 1 / scale);
    }
    Object.assign(this, { scale, moved: true });
    this.apply();
  }

  drag(start) {
    const { x, y } = this;
    const done = new AbortController();

    this.dragged = false;
    if (start.button !== 0) return;
    window.addEventListener("pointermove", (event) => {
      const [right, down] = [event.clientX - start.clientX, event.clientY - start.clientY];

      if (!this.dragged && Math.hypot(right, down) < LEAST_DRAG) return;
      Object.assign(this, { x: x - right / this.scale, y: y - down / this.scale, moved: true, dragged: true });
      this.apply();
    }, { signal: done.signal });
    for (const end of ["pointerup", "pointercancel"]) {
      window.addEventListener(end, () => done.abort(), { signal: done.signal });
    }
  }

  apply() {
    const size = this.element.getBoundingClientRect();
    const [width, height] = [size.width / this.scale, size.height / this.scale];

    this.element.setAttribute("viewBox", `${this.x - width / 2} ${this.y - height / 2} ${width} ${height}`);
    if (this.far !== this.scale < FAR) {
      this.far = !this.far;
      this.onChange();
    }
  }
}
