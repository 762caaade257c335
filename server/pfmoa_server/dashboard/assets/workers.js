// The workers, and the trials that they hold, with the overdue ones first.

class WorkersView {
  constructor(views) {
    this.views = views;
    this.workers = el("div.scroll");
    this.held = el("div.scroll");
    this.note = el("p.note");
    this.warning = el("p.notice", { hidden: true });
    const cards = [card("workers", "Workers", this.workers), card("held", "Trials out", this.held, this.note)];
    this.element = el("div.row", { hidden: true }, cards);
  }

  /** `asOf` is when this was last known to be true: a lease may have been renewed since. */
  draw({ workers, worker_count: workerCount, held, held_count: heldCount, usual_seconds: usual }, asOf) {
    this.element.hidden = !workerCount;
    const named = (name) => (name === null ? el("i.muted", {}, "unnamed") : clipped(name));
    const more = (listed, all) => all > listed.length && el("p.note", {}, `${count(all - listed.length)} more`);
    const workerRow = ({ name, pending, complete, failed, last_seen: seen }) => [
      named(name),
      ...[pending, complete, failed].map(count),
      `${age(asOf - seen)} ago`,
    ];
    const headings = ["Worker", "Holds", "Complete", "Failed", "Last trial"];
    refill(this.workers, table(headings, workers.map(workerRow)), more(workers, workerCount));

    const isOverdue = (trial) => trial.due_at !== null && trial.due_at < asOf;
    const verdict = (trial) => {
      if (!isOverdue(trial)) return "";
      const lapsed = trial.lease_ends !== null && trial.lease_ends < asOf;
      return el("span.broken", {}, lapsed ? "overdue: lease ran out" : "overdue: unusually slow");
    };
    const heldRow = (trial) => [this.views.link(trial.id), named(trial.worker), age(asOf - trial.asked_at), verdict(trial)];
    refill(
      this.held,
      heldCount ? table(["Trial", "Worker", "Out for", ""], held.map(heldRow)) : el("p.muted", {}, "None."),
      more(held, heldCount),
    );
    refill(this.note, usual !== null && `A trial usually takes ${duration(usual)}.`);

    const overdue = held.filter(isOverdue).length;
    const atLeast = overdue === held.length && heldCount > overdue ? "At least " : "";
    const onclick = () => this.element.scrollIntoView({ block: "nearest", behavior: "smooth" });
    this.warning.hidden = !overdue;
    refill(this.warning, el("button.link", { onclick }, `${atLeast}${counted(overdue, "trial")} overdue`));
  }
}

const age = (seconds) => duration(Math.round(seconds));
