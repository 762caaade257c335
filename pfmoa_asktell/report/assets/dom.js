// Builds elements. Text only ever enters the page as text nodes, so no name or reason can be markup.

/** el("td.number", { title: "…" }, "text", child). Children that are null or false are left out. */
function el(selector, properties = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  return fill(Object.assign(element, properties), ...children);
}

function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return element;
}

/** Fills an element only if that changes it, so that a refresh keeps the focus and any marked text. */
function refill(element, ...children) {
  const fresh = fill(element.cloneNode(false), ...children);
  if (fresh.isEqualNode(element)) return;
  const controls = () => [...element.querySelectorAll("a, button, input, select")];
  const focused = controls().indexOf(document.activeElement);
  fill(element, ...fresh.childNodes);
  controls()[focused]?.focus({ preventScroll: true });
}

function card(id, heading, ...children) {
  return el("section.card", { id }, el("h2", {}, heading), ...children);
}

function table(headings, rows) {
  const head = el("thead", {}, el("tr", {}, headings.map((text) => el("th", {}, text))));
  const body = rows.map((cells) => el("tr", {}, cells.map((cell) => el("td", {}, cell))));
  return el("table", {}, head, el("tbody", {}, body));
}

function bar(share) {
  const filled = el("span");
  filled.style.width = `${100 * Math.min(share, 1)}%`;
  return el("span.bar", {}, filled);
}
