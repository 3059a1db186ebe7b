"use strict";
const byId = id => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const edges = data.edges, first = edges[0], last = edges[edges.length - 1];
const canvas = byId("plot");
const colours = ["#1a1a1a", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8a6d3b"];
const left = 84, right = 16, head = 24, foot = 28;
let from = first, to = last, drag = null;

// written returns a value with the prefix that suits a scale, to the digits that tell steps of some size apart.
function written(value, unit, scale, step) {
  let power = 0;
  if (unit && scale > 0) {
    power = Math.min(Math.max(Math.floor(Math.log10(scale) / 3), unit === "s" ? -3 : 0), unit === "s" ? 0 : 4);
  }
  const worth = 1000 ** power;
  const decimals = Math.min(Math.max(-Math.floor(Math.log10(step / worth) + 1e-9), 0), 15);
  const number = (value / worth).toFixed(decimals);
  return unit ? number + " " + ["n", "µ", "m", "", "k", "M", "G", "T"][power + 3] + unit : number;
}

// roundStep returns 1, 2 or 5 times a power of ten, for about so many steps in a span.
function roundStep(span, steps) {
  const power = 10 ** Math.floor(Math.log10(span / steps));
  return power * [1, 2, 5, 10].find(factor => span / (power * factor) <= steps * 1.0001);
}

// columns gathers the stretches in view into ranges that are each at least a pixel wide.
function columns(width) {
  const list = [], pixel = (to - from) / width;
  for (let start = 0, end = 1; end < edges.length && edges[start] < to; end++) {
    if (edges[end] <= from) {
      start = end;
    } else if (edges[end] - edges[start] >= pixel || edges[end] >= to) {
      list.push([start, end]);
      start = end;
    }
  }
  return list;
}

const sum = (list, [start, end]) => list.slice(start, end).reduce((a, b) => a + b, 0);
const greatest = list => list.reduce((a, b) => Math.max(a, b), 0);

function panels(place) {
  const bytes = place.unit === "B", timed = data.time_unit === "s", counts = bytes ? "" : " (" + place.counts + ")";
  return [
    {
      title: "Content" + counts, share: 0.46, unit: place.unit, level: place.capacity,
      value: (s, [start, end]) => greatest(s.content.slice(start, end)),
    },
    {
      title: "Arrival rate", share: 0.3, unit: timed ? (bytes ? "b/s" : "pps") : "",
      value: (s, range) => (timed && bytes ? 8 : 1) * sum(s.arrived, range) / (edges[range[1]] - edges[range[0]]),
    },
    { title: "Lost" + counts, share: 0.24, unit: place.unit, value: (s, range) => sum(s.lost, range) },
  ];
}

function rule(pen, x0, y0, x1, y1, colour) {
  pen.strokeStyle = colour;
  pen.beginPath();
  pen.moveTo(x0, y0);
  pen.lineTo(x1, y1);
  pen.stroke();
}

function drawPanel(pen, panel, place, ranges, x, top, bottom) {
  const lines = place.classes.map(s => ranges.map(range => panel.value(s, range)));
  const peak = greatest(lines[0]), near = panel.level <= 2 * peak;
  const most = Math.max(peak, near ? panel.level : 0) || 1, step = roundStep(most, 4);
  const y = value => bottom - (bottom - top) * value / (1.05 * most);
  pen.fillStyle = "#444";
  pen.textAlign = "right";
  for (let i = 0; i * step <= 1.05 * most; i++) {
    rule(pen, left, y(i * step), x(to), y(i * step), "#e4e4e4");
    pen.fillText(written(i * step, panel.unit, most, step), left - 6, y(i * step) + 4);
  }
  pen.textAlign = "left";
  pen.fillText(panel.title, left, top - 6);
  if (near) {
    pen.setLineDash([5, 4]);
    rule(pen, left, y(panel.level), x(to), y(panel.level), "#b33c00");
    pen.setLineDash([]);
  }
  lines.forEach((values, series) => {
    pen.strokeStyle = colours[series % colours.length];
    pen.beginPath();
    values.forEach((value, i) => ranges[i].forEach(edge => pen.lineTo(x(edges[edge]), y(value))));
    pen.stroke();
  });
  return peak;
}

function draw() {
  const width = canvas.clientWidth, height = canvas.clientHeight, across = width - left - right;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d"), place = data.places[byId("place").selectedIndex];
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  const x = time => left + across * Math.min(Math.max((time - from) / (to - from), 0), 1);
  const step = roundStep(to - from, Math.max(across / 130, 2)), time = t => written(t, data.time_unit, to, step / 100);
  pen.textAlign = "center";
  for (let i = Math.ceil(from / step); i * step <= to; i++) {
    rule(pen, x(i * step), head, x(i * step), height - foot + 4, "#eee");
    pen.fillText(written(i * step, data.time_unit, to, step), Math.min(x(i * step), width - 34), height - 8);
  }
  const ranges = columns(across);
  let top = 0;
  const peaks = panels(place).map(panel => {
    const start = top;
    top += panel.share * (height - foot);
    return drawPanel(pen, panel, place, ranges, x, start + head, top);
  });
  byId("view").value = time(from) + " to " + time(to) + "; greatest content " +
    written(peaks[0], place.unit, peaks[0], Number.isInteger(peaks[0]) ? 1 : peaks[0] / 1000);
  byId("legend").replaceChildren(...place.classes.slice(0, place.classes.length > 1 ? undefined : 0).map((s, i) => {
    const name = document.createElement("span");
    name.textContent = "— " + s.class;
    name.style.color = colours[i % colours.length];
    return name;
  }));
  if (drag) {
    pen.fillStyle = "#0072b233";
    pen.fillRect(x(drag.from), 0, x(drag.to) - x(drag.from), height - foot);
  }
}

function show(start, end) {
  if (end - start > 1e-11 * last) {
    from = Math.max(start, first);
    to = Math.min(end, last);
  }
  draw();
}

function zoom(factor) {
  const middle = (from + to) / 2, half = (to - from) / 2 * factor;
  show(middle - half, middle + half);
}

function timeAt(event) {
  const share = (event.clientX - canvas.getBoundingClientRect().left - left) / (canvas.clientWidth - left - right);
  return from + (to - from) * Math.min(Math.max(share, 0), 1);
}

canvas.onpointerdown = event => { drag = { from: timeAt(event), to: timeAt(event) }; };
onpointermove = event => {
  if (drag) {
    drag.to = timeAt(event);
    draw();
  }
};
onpointerup = event => {
  if (drag) {
    const ends = [drag.from, timeAt(event)];
    drag = null;
    show(Math.min(...ends), Math.max(...ends));
  }
};
byId("in").onclick = () => zoom(0.5);
byId("out").onclick = () => zoom(2);
byId("all").onclick = () => show(first, last);
byId("place").onchange = onresize = draw;
document.querySelectorAll(".episode").forEach((button, i) => {
  button.onclick = () => {
    const e = data.episodes[i], margin = e.length / 2 || (last - first) / 1000;
    byId("place").selectedIndex = Math.max(data.places.findIndex(place => place.place === e.place), 0);
    show(e.start - margin, e.start + e.length + margin);
    canvas.scrollIntoView({ block: "nearest" });
  };
});
draw();
