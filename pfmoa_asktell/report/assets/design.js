// The selected trial: its results, its design, and what else is known of it.

class DesignView {
  constructor(views) {
    this.views = views;
    this.head = el("div.controls");
    this.body = el("div.scroll");
    this.element = el("section.card", { id: "design", ariaLive: "polite" }, this.head, this.body);
  }

  draw() {
    const { view, selected: row } = this.views;
    if (!row) {
      refill(this.head, el("h2", {}, "Design"));
      return refill(this.body, el("p.empty", {}, "Select a trial to see its design."));
    }
    const step = (by, sign, label) =>
      el("button", { ariaLabel: label, title: label, onclick: () => this.#step(by) }, sign);
    const steps = [step(-1, "‹", "Previous on the front"), step(1, "›", "Next on the front")];
    refill(
      this.head,
      el("h2", {}, `Trial ${row.id}`),
      kindBadge(row.kind, view),
      view.counts.front > 1 && el("span.switch.end", {}, steps),
    );

    const entry = (column) => {
      const value = row.cells[column.index];
      const broken = row.broken?.includes(column.index);
      const aim = [column.goal, limitText(column), broken && "not met"].filter(Boolean).join(", ");
      return [
        el("dt", {}, column.name, aim && el("small", {}, ` ${aim}`)),
        el(broken ? "dd.broken" : "dd", { title: value }, valueText(value, 7), column.unit && el("small", {}, ` ${column.unit}`)),
      ];
    };
    const pair = ([name, value]) => [el("dt", {}, name), el("dd", {}, valueText(value, 7))];
    const part = (heading, entries) => entries.length > 0 && [el("h3", {}, heading), el("dl", {}, entries)];
    const run = [
      ["Evaluation", row.evaluation && count(row.evaluation)],
      ["Worker", row.worker],
      ["Took", row.seconds >= 0.01 && duration(row.seconds)],
      ["Source", row.imported && "imported"],
      ["Result", row.corrected && "corrected"],
    ];
    const results = view.columns.filter((column) => column.role !== "variable" && row.cells[column.index] !== null);
    refill(
      this.body,
      row.id === view.suggested && this.#why(),
      row.reason && el("pre", {}, row.reason),
      part("Results", results.map(entry)),
      part("Design", view.variables.map(entry)),
      part("Observations", (row.observations ?? []).map(pair)),
      part("Run", run.filter(([, value]) => value).map(pair)),
    );
  }

  #why() {
    const { counts, objectives } = this.views.view;
    if (!counts.front) return el("p.note", {}, "The trial nearest to meeting the constraints.");
    return counts.front > 2 && objectives.length > 1 && el("p.note", {}, "The most balanced trial on the front.");
  }

  /** Moves along the front, in the order of the first objective. */
  #step(by) {
    const { view, selected } = this.views;
    const front = view.rows.filter((row) => row.kind === "front").sort((a, b) => a.cells[0] - b.cells[0]);
    const at = front.findIndex((row) => row.id === selected.id);
    this.views.select(front.at(at < 0 ? 0 : (at + by) % front.length).id);
  }
}

function kindBadge(kind, view) {
  return el("span.kind", {}, el(`span.dot.${kind}`), kindName(kind, view));
}
