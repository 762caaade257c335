// Parallel coordinates: a line a trial, across variables and results. Ranges dragged on them filter the table.

const DEFAULT_VARIABLES = 8;
const DEFAULT_CONSTRAINTS = 3;
const MOST_AXES = 40;
const AXIS_SPACING = 92;

class ParallelView {
  #chosen = null; // the names on show, once the user has changed them
  #ranges = new Map(); // by name: the stretches dragged on its axis
  #axes = [];

  constructor(views) {
    this.views = views;
    this.picker = el("div.picker");
    this.summary = el("summary");
    this.clear = el("button", { hidden: true, onclick: () => this.#filter(() => this.#ranges.clear()) }, "Clear ranges");
    this.plot = new Plot(`${views.name}-parallel`, { plotly_restyle: ([change]) => this.#dragged(change) });
    const hint = hasWebGL
      ? "Each line is a trial. Drag along an axis to keep a range; the table of trials follows."
      : "This plot needs WebGL, which this browser has turned off. `pfmoa report --plot parallel` draws it as a figure.";
    this.element = card(
      "parallel",
      "Designs and their results",
      hasWebGL && [
        el("div.controls", {}, el("details", {}, this.summary, this.picker), this.clear),
        el("div.scroll", {}, this.plot.element),
      ],
      el("p.note", {}, hint),
    );
  }

  get isFiltering() {
    return this.#ranges.size > 0;
  }

  /** Whether a trial lies in every dragged range. */
  admits(row) {
    return this.#axes.every(({ column, height }) => {
      const ranges = this.#ranges.get(column.name);
      if (!ranges) return true;
      const at = row.cells[column.index] === null ? NaN : height(row);
      return ranges.some(([low, high]) => low <= at && at <= high);
    });
  }

  draw() {
    const { view, selected } = this.views;
    this.element.hidden = !view.results;
    if (!view.results || !hasWebGL) return;
    const names = this.#chosen ?? this.#defaultNames();
    const ordered = [...view.variables, ...view.columns.filter((column) => column.role !== "variable")];
    const known = view.rows.filter((row) => PLOTTED_KINDS.includes(row.kind));
    const before = this.#axes;
    this.#axes = ordered.filter((column) => names.has(column.name)).map((column) => parallelAxis(column, known));
    for (const name of this.#ranges.keys()) {
      // A range means nothing once its axis is gone, or has other choices or another scale.
      const scale = (axes) => axes.find(({ column }) => column.name === name)?.scale;
      if (scale(before) !== scale(this.#axes)) this.#ranges.delete(name);
    }
    this.clear.hidden = !this.isFiltering;
    this.#drawPicker(ordered, names);

    const rows = this.views.plotted();
    const layers = [...PLOTTED_KINDS.map((kind) => (kind === "front" ? kind : `faint-${kind}`)), "selected"];
    const trace = {
      type: "parcoords",
      dimensions: this.#axes.map(({ column, height, look }) => {
        const ranges = this.#ranges.get(column.name);
        return { ...look, values: rows.map(height), constraintrange: ranges && structuredClone(ranges) };
      }),
      line: {
        color: rows.map((row) => (row.id === selected?.id ? 3 : PLOTTED_KINDS.indexOf(row.kind))),
        colorscale: layers.map((name, index) => [index / 3, colour(name)]),
        cmin: 0,
        cmax: 3,
      },
      unselected: { line: { color: colour("grid"), opacity: 0.4 } },
      labelfont: { size: 12, color: colour("text") },
      tickfont: { size: 11, color: colour("text") },
      rangefont: { color: "rgba(0,0,0,0)", size: 1 },
    };
    this.plot.element.style.minWidth = `${AXIS_SPACING * this.#axes.length}px`;
    this.plot.draw([trace], { margin: { l: 70, r: 50, t: 64, b: 16 } }, []);
  }

  /** The objectives, a few constraints, and the variables that matter most. A dragged axis stays. */
  #defaultNames() {
    const { columns, objectives, variables, importance } = this.views.view;
    const constraints = columns.filter((column) => column.role === "constraint").slice(0, DEFAULT_CONSTRAINTS);
    const strongest = importance.ranking.slice(0, DEFAULT_VARIABLES).map((index) => variables[index]);
    return new Set([...[...strongest, ...objectives, ...constraints].map(({ name }) => name), ...this.#ranges.keys()]);
  }

  #drawPicker(columns, names) {
    const box = ({ name }) => {
      const on = names.has(name);
      const onchange = () =>
        this.#filter(() => {
          this.#chosen = new Set(this.#axes.map(({ column }) => column.name));
          if (!this.#chosen.delete(name)) this.#chosen.add(name);
        });
      const disabled = on ? names.size <= 2 : names.size >= MOST_AXES;
      return el("label", {}, el("input", { type: "checkbox", defaultChecked: on, disabled, onchange }), name);
    };
    refill(this.summary, `Axes: ${this.#axes.length} of ${count(columns.length)}`);
    refill(this.picker, columns.map(box));
  }

  #filter(change) {
    change();
    this.draw();
    this.views.trials.draw();
  }

  #dragged(change) {
    for (const [key, value] of Object.entries(change)) {
      const index = key.match(/^dimensions\[(\d+)\]\.constraintrange$/)?.[1];
      if (index === undefined) continue;
      const { name } = this.#axes[index].column;
      const ends = [value ?? []].flat(Infinity);
      const ranges = ends.flatMap((end, i) => (i % 2 ? [[ends[i - 1], end]] : []));
      if (ranges.length) this.#ranges.set(name, ranges);
      else this.#ranges.delete(name);
    }
    this.clear.hidden = !this.isFiltering;
    this.views.trials.draw();
  }
}

/** `height(row)` places a trial on the axis. plotly's axes are linear, so logs and choices get ticks of ours. */
function parallelAxis(column, rows) {
  const cell = (row) => row.cells[column.index];
  const unit = column.unit && `(${shortened(column.unit, 12)})`;
  const label = [shortened(column.name, 14), unit].filter(Boolean).map(plain).join(" ");
  if (column.choice) {
    const choices = [...new Set(rows.map(cell))].sort(compareValues);
    const positions = new Map(choices.map((choice, position) => [choice, position]));
    const tickvals = [...choices.keys()].filter((position) => position % Math.ceil(choices.length / 16) === 0);
    const ticktext = tickvals.map((position) => shortened(choices[position], 12));
    const look = { label, tickvals, ticktext, range: [-0.25, choices.length - 0.75] };
    return { column, look, scale: JSON.stringify(choices), height: (row) => positions.get(cell(row)) };
  }
  const height = (row) => (column.log ? Math.log10 : Number)(placed(column, cell(row)));
  const heights = rows.map(height);
  const [low, high] = [Math.min(...heights), Math.max(...heights)];
  const padding = low === high ? Math.abs(low) / 10 || 1 : 0;
  const look = { label, range: [low - padding, high + padding], tickformat: "~g" };
  if (column.log) {
    // Ticks of our own make plotly snap a dragged range to them, so there are many, and few have text.
    const steps = 8 * Math.max(1, Math.ceil(5 / (high - low + 2 * padding)));
    const first = Math.ceil(look.range[0] * steps);
    const marks = Array.from({ length: Math.floor(look.range[1] * steps) - first + 1 }, (_, i) => first + i);
    const every = 8 * Math.ceil(marks.length / 64);
    look.tickvals = marks.filter((mark) => mark % (every / 8) === 0).map((mark) => mark / steps);
    look.ticktext = look.tickvals.map((at) => (Math.round(at * steps) % every ? " " : valueText(10 ** at, 3)));
  }
  return { column, look, scale: column.log, height };
}
