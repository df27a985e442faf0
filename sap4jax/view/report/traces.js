// Plotly's traces and layouts for one run. Points are flat arrays: x, y, z, x, y, z, ...
"use strict";

const FONT = { family: "system-ui, sans-serif", size: 12, color: "#20262e" };
const spread = (colours) => colours.map((colour, i) => [i / (colours.length - 1), colour]);
const RISING = spread(["#4456c7", "#3a9efb", "#1ae4b6", "#88ff4e", "#e3db38", "#fb8022", "#c52603"]);
const SIGNED = spread(["#3b4cc0", "#8db0fe", "#d4d4d4", "#f4987a", "#b40426"]);

function columns(points, names = "xyz") {
  const count = points.length / 3;
  const column = (axis) => points.slice(0, count).map((_, i) => points[3 * i + axis]);
  return Object.fromEntries([...names].map((name, axis) => [name, column(axis)]));
}

// The values at the ends of each edge, with `gap` wherever the line must break.
function alongEdges(edges, value, gap) {
  const path = [];
  for (let i = 0; i < edges.length; i += 2) {
    if (i && edges[i] !== edges[i - 1]) path.push(gap);
    if (!i || edges[i] !== edges[i - 1]) path.push(value(edges[i]));
    path.push(value(edges[i + 1]));
  }
  return path;
}

function lines(points, edges, line, more) {
  const [x, y, z] = [0, 1, 2].map((axis) => alongEdges(edges, (i) => points[3 * i + axis], null));
  return { type: "scatter3d", mode: "lines", x, y, z, line, hoverinfo: "skip", showlegend: false, ...more };
}

function pairs(points, line, more) {
  return lines(points, Int32Array.from({ length: points.length / 3 }, (_, i) => i), line, more);
}

// What colours each part in a state: its values and their range, or null.
function field(state, colour) {
  if (colour.startsWith("#")) return state.fields[colour.slice(1)];
  if (colour in state.stresses) return state.stresses[colour];
  return state.motions.map((motion) => {
    const { x, y, z } = columns(motion);
    const values = { size: x.map((_, i) => Math.hypot(x[i], y[i], z[i])), x, y, z }[colour];
    const ends = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
    return { values, range: ends };
  });
}

function colourAxis(fields, title) {
  const ends = fields.flat().flatMap((part) => (part ? part.range : []));
  let [low, high] = [Math.min(...ends), Math.max(...ends)];
  const reach = Math.max(-low, high) || 1;
  const signed = low < -1e-6 * reach && high > 1e-6 * reach;
  if (signed) [low, high] = [-reach, reach];
  if (high - low < 1e-5 * reach) [low, high] = [low - reach / 20, high + reach / 20];
  const colorbar = { title: { text: title.replaceAll("<", "&lt;"), side: "right" }, thickness: 14, len: 0.75, outlinewidth: 0, tickformat: ".4~g" };
  return { cmin: low, cmax: high, colorscale: signed ? SIGNED : RISING, colorbar };
}

function partTraces(part, points, values, floor) {
  const shown = values && values.map((value) => (Number.isNaN(value) ? floor : value));
  const common = { name: part.name, legendgroup: part.name, showlegend: true, hoverinfo: "all" };
  const hover = (noun, value) => `${noun} %{text}${values ? `<br>%{${value}:.5g}` : ""}<extra>${part.name}</extra>`;
  if (!part.triangles) {
    const colours = values && alongEdges(part.edges, (i) => shown[i], floor);
    const width = part.edges.length < 20000 && !part.thin ? 6 : 3;
    const line = values ? { color: colours, coloraxis: "coloraxis", width } : { color: part.plain, width };
    const text = alongEdges(part.edges, (i) => part.numbers[i], 0);
    const more = { ...common, showlegend: false, text, customdata: colours, hovertemplate: hover("element", "customdata") };
    // The legend cannot draw a line of many colours, so an empty one stands in.
    const key = pairs([NaN, NaN, NaN, NaN, NaN, NaN], { color: values ? part.colour : part.plain, width: 6 }, common);
    return [lines(points, part.edges, line, more), key];
  }
  // Plotly keeps the old colours if a mesh loses its intensity, so a plain one has a plain scale.
  const plain = { intensity: part.numbers, colorscale: spread([part.plain, part.plain]), showscale: false };
  const mesh = {
    type: "mesh3d", ...common, ...columns(points), ...columns(part.triangles, "ijk"),
    ...(values ? { intensity: shown, coloraxis: "coloraxis" } : plain),
    text: Array.from(part.numbers), hovertemplate: hover("node", "intensity"), flatshading: true,
    lighting: { ambient: 0.75, diffuse: 0.35, specular: 0, fresnel: 0, facenormalsepsilon: 0, vertexnormalsepsilon: 0 },
  };
  return [mesh, lines(points, part.edges, { color: "#39424e", width: 1.5 }, { legendgroup: part.name })];
}

// Each arrow is a shaft and four barbs, so that it has a head from every side.
function arrowEnds(arrows, head) {
  const ends = [];
  for (let i = 0; i < arrows.length; i += 6) {
    const tip = arrows.slice(i + 3, i + 6);
    const v = tip.map((x, n) => x - arrows[i + n]);
    const length = Math.hypot(...v);
    const share = Math.min(0.8, head / length);
    const flat = Math.hypot(v[0], v[1]);
    const a = flat > 1e-6 * length ? [-v[1] / flat, v[0] / flat, 0] : [1, 0, 0];
    const b = [0, 1, 2].map((n) => (v[(n + 1) % 3] * a[(n + 2) % 3] - v[(n + 2) % 3] * a[(n + 1) % 3]) / length);
    ends.push(...arrows.slice(i, i + 6));
    for (const side of [a, b]) {
      for (const sign of [-0.35, 0.35]) ends.push(...tip, ...tip.map((x, n) => x - share * (v[n] + sign * length * side[n])));
    }
  }
  return ends;
}

// A ribbon is `width` points on its base line, then as many on its outer line.
function sketchTraces({ name, colour, ribbons, width, outlined, lines: strokes, arrows, head }) {
  const [triangles, edges] = [[], []];
  const differ = (n) => [0, 1, 2].some((axis) => ribbons[3 * n + axis] !== ribbons[3 * (n + width) + axis]);
  for (let first = 0; first < ribbons.length / 3; first += 2 * width) {
    const last = first + width - 1;
    for (let n = first; n < last; n++) {
      if (!differ(n) && !differ(n + 1)) continue;
      triangles.push(n, n + 1, n + 1 + width, n, n + 1 + width, n + width);
      edges.push(n + width, n + 1 + width);
    }
  }
  const line = { color: colour, width: arrows.length < 200 && ribbons.length < 5000 ? 3 : 1.5 };
  const common = { name, legendgroup: name };
  const lighting = { ambient: 1, diffuse: 0, specular: 0, fresnel: 0 };
  const mesh = { type: "mesh3d", ...common, ...columns(ribbons), ...columns(triangles, "ijk"), color: colour, opacity: 0.25, lighting, hoverinfo: "skip" };
  const ends = [...strokes, ...arrowEnds(arrows, head)];
  return [
    triangles.length && mesh,
    triangles.length && outlined && lines(ribbons, edges, line, common),
    ends.length && pairs(ends, line, { ...common, showlegend: Boolean(name) }),
  ].filter(Boolean);
}

// A value on a diagram belongs to one point of its curve.
function dotTraces({ sketches, notes }) {
  if (sketches.some((sketch) => sketch.name)) return [];
  const points = columns(notes.flatMap((note) => note.point));
  return [{ type: "scatter3d", mode: "markers", ...points, marker: { color: FONT.color, size: 2 }, hoverinfo: "skip", showlegend: false }];
}

function annotation({ point: [x, y, z], text, colour, shift: [right, up], leader }) {
  const place = leader ? { ax: right, ay: -up, arrowhead: 0, arrowwidth: 0.7, arrowcolor: FONT.color } : { xshift: right, yshift: up };
  return { x, y, z, text, font: { size: 11, color: colour }, bgcolor: "rgba(255,255,255,0.85)", borderpad: 0, showarrow: leader, ...place };
}

function restTraces(run, deformed) {
  const symbols = ["square", "diamond", "circle"];
  const supports = run.supports.map(({ name, colour, points, numbers }, i) => ({
    type: "scatter3d", mode: "markers", name, ...columns(points), text: Array.from(numbers),
    marker: { color: colour, size: numbers.length < 100 ? 4 : 2, symbol: symbols[i % 3] },
    hovertemplate: `node %{text}<extra>${name}</extra>`,
  }));
  const joints = (deformed ? [] : run.joints).map(({ name, points, fill, round }) => ({
    type: "scatter3d", mode: "markers", name, ...columns(points), hoverinfo: "name",
    marker: { color: fill, size: points.length < 150 ? 5 : 3, symbol: round ? "circle" : "square", line: { color: FONT.color, width: 2 } },
  }));
  const ghost = (part, i) =>
    lines(part.points, part.outline || part.edges, { color: "#b9c0c9", width: 2 }, { name: "at rest", legendgroup: "rest", showlegend: !i });
  const links = run.links.length ? [pairs(run.links, { color: "#8a94a0", width: 2 }, { name: run.linkLabel, showlegend: true })] : [];
  return [...supports, ...joints, ...links, ...(deformed ? run.parts.map(ghost) : [])];
}

// The box is fixed, so that it holds still while the model moves within it.
function modelLayout(run) {
  const named = (vector) => ({ x: vector[0], y: vector[1], z: vector[2] });
  const [low, high] = run.bounds;
  const ranges = low.map((x, axis) => [x - 0.25 * run.size, high[axis] + 0.25 * run.size]);
  const axis = (n) => ({ range: ranges[n], visible: false, showspikes: false });
  const [, upwards, towards] = run.camera;
  const up = run.up === null ? upwards : [0, 1, 2].map((n) => +(n === run.up));
  return {
    font: FONT, margin: { l: 0, r: 0, t: 0, b: 0 }, uirevision: "kept",
    legend: { x: 0.01, y: 0.99, bgcolor: "rgba(255,255,255,0.7)", itemsizing: "constant" },
    scene: {
      xaxis: axis(0), yaxis: axis(1), zaxis: axis(2), aspectmode: "manual",
      aspectratio: named(ranges.map(([from, to]) => (run.zoom * (to - from)) / run.size)),
      dragmode: run.up === 2 ? "turntable" : "orbit",
      camera: { eye: named(towards.map((x) => 4 * x)), up: named(up), projection: { type: "orthographic" } },
    },
  };
}

function axesTrace(run) {
  const [right, upwards] = run.camera;
  const corner = right.map((x, n) => run.bounds[+(x + upwards[n] / 10 < 0)][n] - run.size * (0.19 * x + 0.04 * upwards[n]));
  const tips = [0, 1, 2].map((axis) => corner.map((x, n) => x + (n === axis) * 0.06 * run.size));
  const text = ["", "X", "", "", "Y", "", "", "Z"];
  const more = { mode: "lines+text", text, textfont: { color: "#5c6672", size: 11 } };
  return pairs(tips.flatMap((tip) => [...corner, ...tip]), { color: "#7b8591", width: 2 }, more);
}

function chartFigure(run, chart) {
  const data = chart.curves.map(({ label, x, y, numbered }) => ({
    name: label, x, y, line: { width: 1.6 }, mode: numbered ? "markers+text" : "lines",
    ...(numbered && { text: Array.from(x, (_, i) => i + 1), textposition: "top center", marker: { color: run.loadColour } }),
  }));
  const axis = (text) => ({ title: { text }, gridcolor: "#e6e9ed", zerolinecolor: "#b9c0c9", automargin: true, exponentformat: "e" });
  const layout = {
    font: FONT, colorway: run.colours, showlegend: true, margin: { l: 70, r: 20, t: 46, b: 56 },
    title: { text: chart.heading, x: 0.012, font: { size: 14, weight: 600 } },
    xaxis: { ...axis(chart.x_label), ...(chart.log_x && { type: "log", dtick: "D2", minorloglabels: "complete", tickformat: "~g" }) },
    yaxis: { ...axis(chart.y_label), rangemode: "tozero" },
  };
  return { data, layout };
}
