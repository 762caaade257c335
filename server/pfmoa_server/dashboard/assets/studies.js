// The first page: every study, with its progress.

function showStudies(main) {
  const list = el("div.studies");
  const empty = el("p.empty", { hidden: true }, "No studies yet. One appears here as soon as a client creates it.");
  fill(main, el("header", {}, el("h1", {}, "Studies")), trouble, list, empty);
  keepCurrent(async () => {
    const studies = [];
    let token = "";
    do {
      const page = await getJson(`v1/studies${token && `?page_token=${encodeURIComponent(token)}`}`);
      studies.push(...page.studies);
      token = page.next_page_token;
    } while (token);
    empty.hidden = studies.length > 0;
    refill(list, studies.map(studyCard));
  });
}

function studyCard({ name, status, error }) {
  const link = { href: `?study=${encodeURIComponent(name)}` };
  if (error) return el("a.card", link, el("h2", {}, name), el("p.broken", {}, error));
  const counts = ["complete", "pending", "failed"].map((key) => `${count(status[key])} ${key}`);
  return el(
    "a.card",
    link,
    el("div.controls", {}, el("h2", {}, name), stateBadge(status)),
    el("div.controls", {}, el("b", {}, spentText(status)), timeLeft(status) && el("span.end", {}, `${timeLeft(status)} left`)),
    bar(status.spent / status.budget),
    el("p.note", {}, counts.join(" · ")),
  );
}
