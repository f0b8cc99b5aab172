const frame = { width: 280, height: 104, left: 46, top: 6, bottom: 86 };

// roundUp returns the next of 1, 2, 5, 10, 20...
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value || 1));
  return power * [1, 2, 5, 10].find((step) => step * power >= value);
}

// plot draws points of {time, value} between two times. The line breaks where a step had no value.
function plot({ title, points, from, to, stepMs, format, max, empty }) {
  const card = (...children) => html("div", { class: "card" }, ...children);
  const heading = (figure) => html("div", { class: "heading" }, html("h2", {}, title), html("span", { class: "note" }, figure));
  if (points.length === 0) return card(heading(""), note(empty));

  const top = max ?? roundUp(Math.max(...points.map((p) => p.value)));
  const x = (time) => (frame.left + ((frame.width - frame.left) * (time - from)) / (to - from)).toFixed(1);
  const y = (value) => (frame.bottom - ((frame.bottom - frame.top) * value) / top).toFixed(1);
  const joins = (i) => i > 0 && points[i].time - points[i - 1].time < 1.9 * stepMs;
  const line = points.map((p, i) => `${joins(i) ? "L" : "M"}${x(p.time)} ${y(p.value)}`).join("");
  const dots = points.filter((_, i) => i === points.length - 1 || !(joins(i) || joins(i + 1)));
  const level = (value) => [
    svg("line", { x1: frame.left, x2: frame.width, y1: y(value), y2: y(value) }),
    svg("text", { x: frame.left - 6, y: y(value), dy: 3, "text-anchor": "end" }, format(value)),
  ];
  const latest = `${format(points.at(-1).value)} at ${clock(points.at(-1).time)}`;
  return card(heading(latest), svg("svg", { viewBox: `0 0 ${frame.width} ${frame.height}`, role: "img", "aria-label": `${title}: ${latest}` },
    ...[0, top / 2, top].flatMap(level),
    svg("text", { x: frame.left, y: frame.height - 2 }, clock(from)),
    svg("text", { x: frame.width, y: frame.height - 2, "text-anchor": "end" }, clock(to)),
    svg("path", { d: line }),
    ...dots.map((p) => svg("circle", { cx: x(p.time), cy: y(p.value), r: 2.5 }))));
}

function showPlots({ time, traffic, traffic_step_seconds, outcomes }) {
  const to = Date.parse(time);
  const from = Math.min(to - 5 * 60e3, ...[...traffic, ...outcomes].map((step) => Date.parse(step.time)));
  const series = (steps, field) => steps.filter((s) => field in s).map((s) => ({ time: Date.parse(s.time), value: s[field] }));
  const ofServer = { from, to, stepMs: 1000 * traffic_step_seconds };
  const ofProxies = { from, to, stepMs: 60e3, empty: "No outcome was reported in the last hour." };
  const rate = { format: percent, max: 1 };
  show(byId("plots"),
    plot({ ...ofServer, ...rate, title: "Hit rate", points: series(traffic, "rate"), empty: "No lookups in the last hour." }),
    plot({ ...ofServer, format: duration, title: "Server latency", points: series(traffic, "mean_ms"), empty: "No requests in the last hour." }),
    plot({ ...ofProxies, ...rate, title: "Proxy success", points: series(outcomes, "rate") }),
    plot({ ...ofProxies, format: duration, title: "Proxy latency", points: series(outcomes, "mean_ms") }));
}

