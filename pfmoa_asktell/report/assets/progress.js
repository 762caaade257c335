// Hypervolume against evaluations. With one objective the main plot answers the same question.

class ProgressView {
  constructor(views) {
    this.views = views;
    this.summary = el("p");
    this.method = el("p.note");
    this.plot = new Plot(`${views.name}-progress`);
    this.element = card("progress", "Is it still improving?", this.summary, this.plot.element, this.method);
  }

  draw() {
    const { progress, objectives, results } = this.views.view;
    this.element.hidden = objectives.length === 1 || !results;
    this.plot.element.hidden = !progress;
    if (this.element.hidden) return;
    refill(this.summary, progress?.summary ?? "There is no hypervolume until a trial is feasible.");
    refill(this.method, progress?.method);
    if (!progress) return;
    const curve = {
      x: progress.evaluations,
      y: progress.values,
      mode: "lines",
      line: { shape: "hv", color: colour("front"), width: 2 },
      fill: "tozeroy",
      fillcolor: colour("wash"),
      hovertemplate: "%{y:.2f}% after %{x:,} evaluations<extra></extra>",
    };
    this.plot.draw([curve], {
      xaxis: evaluationsAxis(progress.evaluations.at(-1)),
      yaxis: axis("Hypervolume (% of the latest)"),
      hovermode: "x",
      uirevision: "kept",
    });
  }
}
