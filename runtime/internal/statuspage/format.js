// The scripts are joined into one module, in the order that page.go gives.

const byId = (id) => document.getElementById(id);

// Children are appended as nodes or as text, never parsed.
function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter((child) => child !== null));
  return node;
}

const html = (tag, attributes, ...children) => build(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) => build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const note = (text) => html("p", { class: "note" }, text);
const badge = (mood, text) => html("span", { class: `state ${mood}` }, text);

function withShare(node, share) {
  node.style.setProperty("--share", `${Math.min(100, 100 * share)}%`);
  return node;
}

// A cell that is a number is set right, and so is its heading.
function table(headings, rows) {
  const cell = (tag, value, column) =>
    html(tag, typeof rows[0][column] === "number" ? { class: "number" } : {}, typeof value === "number" ? count(value) : value);
  const row = (tag, values) => html("tr", {}, ...values.map((value, column) => cell(tag, value, column)));
  return html("table", {}, html("thead", {}, row("th", headings)), html("tbody", {}, ...rows.map((values) => row("td", values))));
}

// show leaves alone what has not changed, so that a refresh takes away no selection.
function show(container, ...nodes) {
  const old = [...container.children];
  if (old.length !== nodes.length || nodes.some((node, i) => !node.isEqualNode(old[i]))) container.replaceChildren(...nodes);
}

const count = (n) => n.toLocaleString("en");
const counted = (n, one, many) => `${count(n)} ${n === 1 ? one : many}`;
const percent = (share) => `${+(100 * share).toFixed(1)}%`;
const mebibytes = (bytes) => `${count(+(bytes / 2 ** 20).toFixed(1))} MiB`;
const clock = (time) => new Date(time).toLocaleTimeString("en", { hour: "2-digit", minute: "2-digit", hourCycle: "h23" });

function duration(ms) {
  if (ms === 0) return "0";
  const [value, unit] = ms < 1 ? [ms * 1000, "µs"] : ms < 1000 ? [ms, "ms"] : [ms / 1000, "s"];
  return `${+value.toPrecision(3)} ${unit}`;
}

// relative goes by the server's clock, which may not be the browser's.
function relative(time, now) {
  const seconds = (Date.parse(time) - Date.parse(now)) / 1000;
  const units = [["day", 86400], ["hour", 3600], ["minute", 60]];
  const [unit, size] = units.find(([, size]) => Math.abs(seconds) >= size) ?? ["second", 1];
  return new Intl.RelativeTimeFormat("en", { style: "short" }).format(Math.round(seconds / size), unit);
}

