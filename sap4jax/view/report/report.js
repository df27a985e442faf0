// The controls of the report. One run is on show at a time, since browsers ration 3D canvases.

const CONFIG = { responsive: true, displaylogo: false, showSendToCloud: false, modeBarButtonsToRemove: ["resetCameraDefault3d", "select2d", "lasso2d"] };
const MOTIONS = { size: "displacement", x: "displacement X", y: "displacement Y", z: "displacement Z" };
const CYCLE_MS = 1600;

function unpacked(_, value) {
  const packed = value?.f4 ?? value?.i4;
  if (packed === undefined) return value;
  const text = atob(packed);
  const bytes = new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
  return new ("f4" in value ? Float32Array : Int32Array)(bytes.buffer);
}

class Viewer {
  constructor(section, run) {
    Object.assign(this, { section, run, plot: section.querySelector(".model"), playing: false });
    for (const control of section.querySelectorAll("[name]")) this[control.name] = control;
    this.state.add(new Option("Model", -1));
    run.states.forEach((state, i) => this.state.add(new Option(state.label, i)));
    this.state.value = run.states.length ? run.first : -1;
    for (const [value, words] of run.moves ? Object.entries(MOTIONS) : []) this.colour.add(new Option(words, value));
    for (const name of run.components) this.colour.add(new Option(run.headings[name], name));
    run.fields.forEach((name, i) => this.colour.add(new Option(name, `#${i}`)));
    if (run.stateCount > run.states.length) {
      section.querySelector(".note").textContent = `${run.states.length} of ${run.stateCount} fit in this report`;
    } else if (run.overlaysCut) {
      section.querySelector(".note").textContent = "Not all loads and diagrams fit in this report";
    }
    const headings = [...run.states.flatMap((state) => state.overlays), ...run.envelopes].map((one) => one.heading);
    for (const heading of ["", ...new Set(headings)]) this.overlay.add(new Option(heading || "Shape", heading));
    this.state.onchange = this.overlay.onchange = this.colour.onchange = this.face.onchange = this.scale.oninput = () => this.draw();
    this.play.onclick = () => this.animate(!this.playing);
    // Drawing a frame in the middle of a drag would put the camera back.
    this.plot.addEventListener("pointerdown", () => (this.held = true), true);
    addEventListener("pointerup", () => setTimeout(() => (this.held = false), 50), true);
  }

  async open() {
    const charts = this.section.querySelector(".charts");
    for (const chart of charts.children.length ? [] : this.run.charts) {
      const card = charts.appendChild(Object.assign(document.createElement("div"), { className: "card chart" }));
      await Plotly.newPlot(card, { ...chartFigure(this.run, chart), config: CONFIG });
    }
    this.layout = modelLayout({ ...this.run, zoom: this.zoom() });
    await this.draw();
    if (this.run.vibrates && !matchMedia("(prefers-reduced-motion)").matches) this.animate(true);
  }

  close() {
    this.animate(false);
    Plotly.purge(this.plot);
  }

  // Plotly's parallel view is two units high.
  zoom() {
    const [width, height] = this.run.spans.map((span) => span / this.run.size + 0.2);
    return 1.9 * Math.min(1 / height, (0.7 * this.plot.clientWidth) / this.plot.clientHeight / width);
  }

  draw(swing = 1) {
    const { run } = this;
    const index = +this.state.value;
    const overlay = this.chosenOverlay(run.states[index]);
    // Loads and diagrams lie on the model at rest.
    const state = overlay ? undefined : run.states[index];
    const scale = state ? state.scale * this.scale.value : 0;
    this.showControls(index, state, scale);
    const fields = state ? field(state, this.quantity()) : [];
    const coloraxis = state ? this.colours(fields) : {};
    const traces = run.parts.flatMap((part, i) => {
      const points = state ? part.points.map((x, n) => x + swing * scale * state.motions[i][n]) : part.points;
      const plain = state ? "#ccd1d9" : index < 0 || part.triangles ? part.colour : "#39424e";
      return partTraces({ ...part, plain, thin: overlay && index >= 0 }, points, fields[i]?.values, coloraxis.cmin);
    });
    const sketches = overlay ? [...overlay.sketches.flatMap(sketchTraces), ...dotTraces(overlay)] : [];
    this.section.querySelector(".caption").textContent = overlay?.caption ?? "";
    this.layout = { ...this.layout, coloraxis, scene: { ...this.layout.scene, annotations: (overlay?.notes ?? []).map(annotation) } };
    return Plotly.react(this.plot, [...traces, ...restTraces(run, scale > 0), ...sketches, axesTrace(run)], this.layout, CONFIG);
  }

  // The model alone has its loads. A state offers what it has, and the envelopes.
  chosenOverlay(state) {
    const offered = state ? [...state.overlays, ...this.run.envelopes] : [];
    const named = (heading) => offered.find((one) => one.heading === heading);
    this.overlay.parentElement.hidden = !offered.length;
    if (!state) return this.run.loads;
    for (const option of this.overlay.options) option.disabled = option.value && !named(option.value);
    if (!named(this.overlay.value)) this.overlay.value = "";
    return named(this.overlay.value);
  }

  // The chosen colour, on the chosen face of shells.
  quantity() {
    return [this.colour.value, this.face.value].join(" ").trim();
  }

  // A history keeps one scale of colours through time.
  colours(fields) {
    const name = this.quantity();
    const title = this.colour.selectedOptions[0].text;
    if (!this.run.inTime) return colourAxis([fields], title);
    this.scales ??= {};
    return (this.scales[name] ??= colourAxis(this.run.states.map((state) => field(state, name)), title));
  }

  showControls(index, state, scale) {
    this.colour.parentElement.hidden = !state;
    const faces = [...this.face.options].slice(1);
    for (const option of faces) option.disabled = !state?.stresses[`${this.colour.value} ${option.value}`];
    if (this.face.selectedOptions[0].disabled) this.face.value = "";
    this.face.parentElement.hidden = faces.every((option) => option.disabled);
    for (const control of this.section.querySelectorAll(".motion")) control.hidden = !state?.scale;
    this.section.querySelector("output").textContent = `\u00d7 ${+scale.toPrecision(3)}`;
    for (const tables of this.section.querySelectorAll("[data-state]")) tables.hidden = +tables.dataset.state !== Math.max(index, 0);
    if (!state) this.animate(false);
  }

  animate(playing) {
    this.playing = playing;
    this.play.textContent = playing ? "Pause" : "Play";
    clearTimeout(this.timer);
    const start = performance.now();
    const frame = async () => {
      const began = performance.now();
      if (!this.held) {
        const stepping = this.run.inTime;
        if (stepping) this.state.value = (+this.state.value + 1) % this.run.states.length;
        await this.draw(stepping ? 1 : Math.cos((2 * Math.PI * (began - start)) / CYCLE_MS));
      }
      // Resting as long as the frame took keeps a large model's page responsive.
      clearTimeout(this.timer);
      if (this.playing) this.timer = setTimeout(frame, Math.max(25, performance.now() - began));
    };
    if (playing) this.timer = setTimeout(frame, 25);
  }
}

const sections = [...document.querySelectorAll("section")];
const runs = JSON.parse(document.getElementById("data").textContent, unpacked);
const viewers = runs.map((run, i) => new Viewer(sections[i], run));
const chooser = document.getElementById("run");
chooser.hidden = runs.length < 2;
chooser.onchange = () => {
  viewers.forEach((viewer) => viewer.close());
  sections.forEach((section, i) => (section.hidden = i !== chooser.selectedIndex));
  return viewers[chooser.selectedIndex].open();
};
const ready = chooser.onchange();
