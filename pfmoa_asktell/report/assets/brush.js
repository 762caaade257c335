// A strip over one axis of the parallel coordinates, along which a range is dragged.

const CLICK_PIXELS = 4;

class Brush {
  range = null; // [low, high] in the axis's positions, so that it outlasts a change of the axis's ends
  #axis = null;
  #pressed = null;

  constructor(onRange, onClick) {
    this.mark = el("div");
    this.element = el("div.brush", {}, this.mark);
    const stretch = ({ clientY }) => {
      const moved = this.#pressed !== null && Math.abs(clientY - this.#pressed) > CLICK_PIXELS;
      if (moved) this.range = [this.#at(this.#pressed), this.#at(clientY)].sort((a, b) => a - b);
      this.#drawMark();
      return moved;
    };
    this.element.onpointerdown = (event) => {
      this.#pressed = event.clientY;
      this.element.setPointerCapture(event.pointerId);
    };
    this.element.onpointermove = stretch;
    this.element.onpointercancel = () => ((this.#pressed = null), onRange());
    this.element.onpointerup = (event) => {
      if (this.#pressed === null) return;
      const moved = stretch(event);
      const at = this.#at(event.clientY);
      this.#pressed = null;
      if (moved) return onRange();
      if (!this.range || (this.range[0] <= at && at <= this.range[1])) return onClick(this.#axis, at);
      this.range = null; // a click beside the range clears it
      onRange();
    };
  }

  /** Takes the axis as it is now drawn, and gives the strip. */
  follow(axis) {
    if (axis.scale !== this.#axis?.scale) this.range = null;
    this.#axis = axis;
    this.element.title = axis.column.label;
    this.#drawMark();
    return this.element;
  }

  #at(clientY) {
    const { bottom, height } = this.element.getBoundingClientRect();
    return this.#axis.low + ((bottom - clientY) / height) * (this.#axis.high - this.#axis.low);
  }

  #drawMark() {
    const { low, high } = this.#axis;
    this.mark.hidden = !this.range;
    if (!this.range) return;
    const percent = (length) => `${Math.min(Math.max((100 * length) / (high - low), 0), 99)}%`;
    Object.assign(this.mark.style, { top: percent(high - this.range[1]), bottom: percent(this.range[0] - low) });
  }
}
