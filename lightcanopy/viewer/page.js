// Draws what page.py packed. A user's label reaches the page only through textContent or literal().
"use strict";

const byId = (id) => document.getElementById(id);
const AXES = ["x", "y", "z"];
const FONT = { family: "system-ui, sans-serif", size: 12, color: "#333" };
const NO_VALUE = 0.04; // the share of a colour scale that is kept for R/FR in the dark

// plotly reads tags and entities in its texts.
const literal = (text) => text.replace(/[&<>]/g, (c) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[c]);

function add(parent, tag, text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
}

async function unpack(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function load() {
  const [header, planes] = await Promise.all([unpack("header"), unpack("arrays")]);
  return JSON.parse(new TextDecoder().decode(header), (_, entry) => {
    if (!entry?.array) return entry;
    const { array, start, length } = entry;
    const bytes = new Uint8Array(4 * length);
    for (let i = 0; i < bytes.length; i++) bytes[i] = planes[start + (i & 3) * length + (i >> 2)];
    if (array === "float") return new Float32Array(bytes.buffer);
    let sum = 0;
    return new Int32Array(bytes.buffer).map((step) => (sum += step));
  });
}

const rounded = (value, digits = 4) => String(Number(value.toPrecision(digits)));

// A value to the second digit of its error.
function withError(value, error) {
  if (Number.isNaN(value)) return "no light";
  if (!(error > 1e-4 * value)) return `${rounded(value)} ± 0`;
  const digits = Math.max(0, 1 - Math.floor(Math.log10(error)));
  if (digits > 6 || value > 1e7) return `${value.toExponential(3)} ± ${error.toExponential(1)}`;
  return `${value.toFixed(digits)} ± ${error.toFixed(digits)}`;
}

function showTip(lines) {
  const tip = byId("tip");
  tip.replaceChildren();
  lines.forEach((line) => add(tip, "div", line));
  tip.hidden = !lines.length;
}

function followPointer({ clientX: x, clientY: y }) {
  const [left, above] = [x > innerWidth - 400, y > innerHeight - 160];
  Object.assign(byId("tip").style, {
    left: left ? "" : `${x + 14}px`,
    right: left ? `${innerWidth - x + 14}px` : "",
    top: above ? "" : `${y + 14}px`,
    bottom: above ? `${innerHeight - y + 14}px` : "",
  });
}

// One array after another, for each copy of the tile.
function repeated(values, copies, shift) {
  const all = new values.constructor(values.length * copies.length);
  copies.forEach((offset, copy) => all.set(values.map((v) => v + shift(offset, copy)), copy * values.length));
  return all;
}

// Classes are bands of one colour each; other colours blend.
function stops({ colours, classes }, from) {
  const at = (share) => 1 - (1 - from) * (1 - share);
  if (classes) return colours.flatMap((c, i) => [i, i + 1].map((edge) => [at(edge / colours.length), c]));
  return colours.map((c, i) => [at(i / (colours.length - 1)), c]);
}

function groundTrace(view, grey) {
  const [xs, ys] = view.ground;
  const cells = [...grey.keys()].filter((v) => (v + 1) % xs.length && v + xs.length < grey.length);
  const corners = (first, second) => cells.flatMap((v) => [v + first, v + second]);
  return {
    type: "mesh3d", hoverinfo: "skip", showscale: false,
    x: ys.flatMap(() => xs), y: ys.flatMap((y) => xs.map(() => y)),
    z: grey.map(() => -view.origin[2] - 0.001 * (view.high[2] - view.low[2])),
    i: corners(0, 0), j: corners(1, xs.length + 1), k: corners(xs.length + 1, xs.length),
    intensity: grey, cmin: 0, cmax: 1, colorscale: [[0, "#000000"], [1, "#fffbf4"]],
    lighting: { ambient: 1, diffuse: 0, specular: 0 },
  };
}

function traces(view, frame, index) {
  const quantity = view.quantities[index];
  const { limits: [low, high], colours, legend, classes } = quantity;
  const ticks = classes && { tickvals: [...classes.keys()], ticktext: classes.map(literal) };
  const share = (v) => Math.min(Math.max((v - low) / (high - low), 0), 1);
  const shade = (values) => values.map((v) => (Number.isNaN(v) ? 0 : NO_VALUE + (1 - NO_VALUE) * share(v)));
  const grey = [[0, "#9a9a9a"], [0.3 * NO_VALUE, "#9a9a9a"], [0.6 * NO_VALUE, colours[0]]];
  const scale = { cmin: 0, cmax: 1, colorscale: [...grey, ...stops(quantity, NO_VALUE)], showscale: false };
  const [x, y, z] = frame.vertices.map((v, axis) => repeated(v, view.copies, (offset) => offset[axis]));
  const [i, j, k] = frame.faces.map((f) => repeated(f, view.copies, (_, copy) => copy * frame.vertices[0].length));
  const [sx, sy, sz] = view.sensors.position;
  return [
    {
      type: "scatter3d", x: [null], y: [null], z: [null], hoverinfo: "skip", mode: "markers",
      marker: {
        color: [low], cmin: low, cmax: high, colorscale: stops(quantity, 0), showscale: true,
        colorbar: { title: { text: literal(legend), side: "right" }, len: 0.6, thickness: 16, outlinewidth: 0, ...ticks },
      },
    },
    i.length && {
      type: "mesh3d", name: "triangles", hoverinfo: "none", x, y, z, i, j, k, ...scale,
      intensity: repeated(shade(frame.light[index][0]), view.copies, () => 0), intensitymode: "cell",
      // Little shading, so that the colours stay those of the legend.
      flatshading: true, lighting: { ambient: 0.86, diffuse: 0.18, specular: 0, facenormalsepsilon: 0 },
    },
    sx.length && {
      type: "scatter3d", name: "sensors", hoverinfo: "none", mode: "markers", x: sx, y: sy, z: sz,
      marker: {
        ...scale, color: shade(frame.sensorLight[index][0]), size: Math.min(Math.max(40 / Math.sqrt(sx.length), 2), 5),
        line: { color: "#000", width: sx.length > 400 ? 0 : 1 },
      },
    },
    frame.ground && groundTrace(view, frame.ground),
    view.tile && {
      type: "scatter3d", hoverinfo: "skip", mode: "lines", line: { color: "#222", width: 3 },
      x: view.tile[0], y: view.tile[1], z: view.tile[2],
    },
  ].filter(Boolean);
}

// How far the eye must be for a box of these sides, about the origin, to fill the picture.
function distanceFor(sides, eye, shape) {
  const level = Math.hypot(eye[0], eye[1]);
  const right = [-eye[1] / level, eye[0] / level, 0];
  const up = [-eye[2] * right[1], eye[2] * right[0], level];
  const slope = 0.84 * Math.tan(Math.PI / 8); // of plotly's field of view, less room for the axes
  return Math.max(...[0, 1, 2, 3, 4, 5, 6, 7].map((corner) => {
    const along = (axis) => sides.reduce((sum, side, i) => sum + side * axis[i] * (((corner >> i) & 1) - 0.5), 0);
    return along(eye) + Math.max(Math.abs(along(up)), Math.abs(along(right)) / shape) / slope;
  }));
}

function layout(view, shape) {
  const size = view.high.map((high, axis) => high - view.low[axis]);
  const xyz = (values) => Object.fromEntries(AXES.map((axis, i) => [axis, values[i]]));
  const sides = size.map((side) => (1.6 * side) / Math.hypot(...size));
  const camera = { eye: xyz(view.eye.map((v) => v * distanceFor(sides, view.eye, shape))) };
  const scene = { aspectmode: "manual", aspectratio: xyz(sides), camera, dragmode: "turntable" };
  [...view.axes, "Up"].forEach((name, i) => {
    scene[`${AXES[i]}axis`] = {
      title: { text: `${name}, m${view.origin[i] ? ` from ${view.origin[i]}` : ""}` },
      range: [view.low[i], view.high[i]], nticks: Math.round(2 + (5 * size[i]) / Math.max(...size)),
      showspikes: false, zeroline: false, gridcolor: "#e8e8e8",
    };
  });
  return { scene, font: FONT, margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false, uirevision: "kept" };
}

function describe(view, frame, point) {
  const at = (coordinates) => `At ${coordinates.map((v, i) => (v + view.origin[i]).toFixed(3)).join(", ")} m`;
  const text = (q, [value, error], n) => (q.reading ? withError(value[n], error[n]) : rounded(value[n]));
  const values = (light, n, name) =>
    new Set(view.quantities.flatMap((q, i) => (q.classes || !q[name] ? [] : `${q[name]}: ${text(q, light[i], n)} ${q.unit}`.trim())));
  if (point.data.name === "sensors") {
    const n = point.pointNumber;
    return [`Sensor ${view.sensors.id[n]}`, ...values(frame.sensorLight, n, "reading"), at(view.sensors.position.map((v) => v[n]))];
  }
  if (point.data.name !== "triangles") return [];
  const n = point.pointNumber % frame.faces[0].length;
  const which = [...frame.several, "face"].map((name) => `${name} ${frame.names[name][n]}`).join(", ");
  const organ = frame.organs[frame.names.organ[n]];
  const centre = frame.vertices.map((v) => frame.faces.reduce((sum, corner) => sum + v[corner[n]], 0) / 3);
  return [organ ? `${organ} (${which})` : which, ...values(frame.light, n, "title"), at(centre)];
}

// Gives the charts' elements. A click on one calls `go` with its time.
async function drawCourse({ unit, titles, species }, go) {
  byId("course").hidden = false;
  species.filter((s) => s.name).forEach((s) => (add(byId("species"), "span", s.name).style.borderColor = s.colour));
  const charts = titles.map((title) => {
    const box = add(byId("charts"), "div");
    add(box, "h2", title);
    return Object.assign(add(box, "div"), { className: "chart" });
  });
  for (const [column, chart] of charts.entries()) {
    const lines = species.map((s) => ({
      x: s.time, y: s.columns[column], mode: "lines", line: { color: s.colour }, hoverinfo: "none",
    }));
    const axis = { fixedrange: true, zeroline: false, automargin: true };
    await Plotly.newPlot(chart, lines, {
      font: { ...FONT, size: 11 }, margin: { l: 38, r: 6, t: 4, b: 18 }, showlegend: false, hovermode: "x",
      xaxis: { ...axis, showgrid: false, showline: true, showspikes: false },
      yaxis: { ...axis, rangemode: "tozero", nticks: 4 },
    }, { displayModeBar: false, responsive: true });
    chart.on("plotly_hover", ({ points }) => showTip([
      `${rounded(points[0].x)} ${unit}`,
      ...points.map((p) => `${species[p.curveNumber].name || titles[column]}: ${rounded(p.y)}`),
    ]));
    chart.on("plotly_unhover", () => showTip([]));
    chart.on("plotly_click", ({ points }) => go(points[0].x));
  }
  return charts;
}

async function main() {
  const view = await load();
  const [canopy, slider, play] = ["canopy", "slider", "play"].map(byId);
  const about = view.course ? [`Time is in ${view.course.unit}.`] : [];
  let [colour, charts, playing, shape] = [0, [], 0, 0];
  addEventListener("mousemove", followPointer, true);

  async function show() {
    const frame = view.frames[slider.value];
    showTip([]);
    buttons.forEach((button, i) => button.setAttribute("aria-pressed", i === colour));
    byId("notes").textContent = [
      ...view.notes, ...frame.notes, ...about,
      "Light is for each m² of one side; a sensor shows what it reads. ± is one standard error.",
      "Drag to turn, scroll to zoom, right-drag to move.",
    ].join(" ");
    if (view.course) byId("time").textContent = `${rounded(frame.time)} ${view.course.unit}`;
    shape ||= Math.max((canopy.clientWidth - 90) / canopy.clientHeight || 1, 0.3);
    const now = { type: "line", x0: frame.time, x1: frame.time, yref: "paper", y0: 0, y1: 1, line: { width: 1 } };
    const buttonsOnly = [["toImage", "resetCameraLastSave3d"]]; // plotly's default has one that uploads
    await Plotly.react(canopy, traces(view, frame, colour), layout(view, shape), {
      responsive: true, displaylogo: false, modeBarButtons: buttonsOnly,
      plotGlPixelRatio: Math.min(Math.max(devicePixelRatio, 1), 2), toImageButtonOptions: { filename: "canopy", scale: 2 },
    });
    await Promise.all(charts.map((chart) => Plotly.relayout(chart, { shapes: [now] })));
  }

  // A slow machine skips frames that the slider has already left.
  let [busy, stale] = [false, false];
  async function refresh() {
    stale = true;
    if (busy) return;
    document.body.ariaBusy = busy = true;
    while (stale) {
      stale = false;
      await show();
      await new Promise((done) => setTimeout(done));
    }
    document.body.ariaBusy = busy = false;
  }

  function go(time) {
    const gaps = view.frames.map((frame) => Math.abs(frame.time - time));
    slider.value = gaps.indexOf(Math.min(...gaps));
    if (gaps.length) refresh();
  }

  function togglePlay() {
    const step = () => {
      if (busy) return;
      slider.value = (Number(slider.value) + 1) % view.frames.length;
      refresh();
      if (slider.value === slider.max) togglePlay();
    };
    clearInterval(playing);
    playing = playing ? 0 : setInterval(step, 500);
    play.textContent = playing ? "Pause" : "Play";
  }

  const buttons = (view.quantities ?? []).map((quantity, i) =>
    Object.assign(add(byId("colours"), "button", quantity.title), { onclick: () => refresh((colour = i)) }));
  Object.assign(slider, { max: view.frames.length - 1, value: view.frames.length - 1, oninput: refresh });
  play.onclick = togglePlay;
  byId("stage").hidden = !view.frames.length;
  byId("clock").hidden = !view.course;
  slider.disabled = play.disabled = view.frames.length < 2;
  if (view.course) charts = await drawCourse(view.course, go);
  if (view.frames.length) {
    await refresh();
    canopy.on("plotly_hover", ({ points }) => showTip(describe(view, view.frames[slider.value], points[0])));
    canopy.on("plotly_unhover", () => showTip([]));
    canopy.onmouseleave = () => showTip([]);
  } else {
    byId("notes").textContent = `The run was saved without its plants. ${about}`;
  }
  document.body.dataset.ready = "true";
}

main().catch((error) => {
  byId("notes").textContent = `This page could not be drawn (${error}). Try a current browser with WebGL.`;
  throw error;
});
