// <forecast-chart> draws the Plotly figure that it holds, in the colours of the current theme.

const CONFIG = { displayModeBar: false, showSendToCloud: false, showTips: false, typesetMath: false, doubleClick: "reset" };
const TOUCH = matchMedia("(pointer: coarse)");
const root = document.documentElement;

function colour(name) {
  // Only a property in use resolves light-dark().
  const probe = root.appendChild(document.createElement("i"));
  probe.style.color = `var(--${name})`;
  const resolved = getComputedStyle(probe).color;
  probe.remove();
  return resolved;
}

function themed(source) {
  const known = {};
  const resolve = (value) => (value[0] === "@" ? (known[value] ??= colour(value.slice(1))) : value);
  return JSON.parse(source, (key, value) => {
    if (key === "colorscale") return value.map(([stop, name]) => [stop, resolve(name)]);
    return key.endsWith("color") && typeof value === "string" ? resolve(value) : value;
  });
}

function template() {
  const [ink, muted, rule, quiet, surface] = ["ink", "muted", "rule", "quiet", "surface"].map(colour);
  const font = { family: getComputedStyle(document.body).fontFamily, size: root.matches(".printing") ? 10 : 12, color: muted };
  const axis = { gridcolor: rule, zeroline: false, zerolinecolor: quiet, title: { standoff: 8, font } };
  const numbers = { separatethousands: true, minexponent: 5, exponentformat: "B" };
  const spike = { spikecolor: quiet, spikethickness: 1, spikedash: "solid" };
  return {
    layout: {
      font,
      showlegend: false,
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      margin: { t: 8, r: 20, b: 24, l: 36 },
      hoverlabel: { bgcolor: surface, bordercolor: rule, font: { ...font, color: ink }, namelength: 40 },
      // On a touch screen, a drag must scroll the page.
      dragmode: TOUCH.matches ? false : "zoom",
      xaxis: { ...axis, ...numbers, ...spike, automargin: "bottom", ticklabelstandoff: 4, showgrid: false, showline: true, linecolor: rule },
      yaxis: { ...axis, ...numbers, automargin: "left", ticklabelstandoff: 6 },
    },
  };
}

class Chart extends HTMLElement {
  #watcher = new ResizeObserver(() => this.#fit());
  #size = "";
  #revision = 1; // Plotly keeps the reader's zoom until this changes
  #listening = false;
  detail; // traces with the points of a zoomed stretch, if the page has fetched them

  connectedCallback() {
    this.plot = this.querySelector(".plot");
    this.addEventListener("click", this.#press);
    this.#watcher.observe(this.plot);
  }

  disconnectedCallback() {
    this.#watcher.disconnect();
    Plotly.purge(this.plot);
  }

  #fit() {
    const size = `${this.plot.clientWidth} ${this.plot.clientHeight}`;
    if (size === this.#size) return;
    this.#size = size;
    // A task for each chart lets the page answer between them.
    setTimeout(() => this.draw());
  }

  #press({ target }) {
    const button = target.closest("button");
    if (!button) return;
    const toggled = button.dataset.view ? this.querySelectorAll("[data-view]") : [button];
    for (const each of toggled) each.ariaPressed = button.dataset.view ? each === button : each.ariaPressed !== "true";
    if (button.dataset.view) this.#revision++;
    this.draw();
  }

  #listen() {
    this.#listening = true;
    const tell = (type, detail) => this.dispatchEvent(new CustomEvent(type, { detail, bubbles: true }));
    this.plot.on("plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change && this.plot.layout.meta?.thinned) tell("zoomed", this.plot.layout.xaxis.range);
    });
    this.plot.on("plotly_selected", (chosen) => chosen?.range && tell("picked", chosen.range.x));
  }

  draw() {
    if (!this.plot.clientWidth) return;
    const { data: outline, layout, recent } = themed(this.querySelector("script").textContent);
    const data = this.detail ? themed(this.detail).data : outline;
    layout.uirevision = this.#revision;
    // While the page asks for a stretch of time, a drag picks one and does not zoom.
    const picking = this.closest("[data-picks]")?.querySelector("details[open]");
    if (picking && !TOUCH.matches) Object.assign(layout, { dragmode: "select", selectdirection: "h" });
    const hidden = [...this.querySelectorAll('[data-key][aria-pressed="false"]')].map((key) => key.dataset.key);
    for (const trace of data) trace.visible = !hidden.includes(trace.meta?.label);
    if (this.querySelector('[data-view="recent"][aria-pressed="true"]')) {
      layout.xaxis.range = recent.x;
      const values = [...recent.y, ...data.filter((trace) => trace.visible && trace.meta?.beside).flatMap((trace) => trace.y)].filter((y) => y !== null);
      const [low, high] = [Math.min(...values), Math.max(...values)];
      const margin = 0.06 * (high - low) || 1;
      layout.yaxis.range = [low - margin, high + margin];
    }
    const size = { width: this.plot.clientWidth, height: this.plot.clientHeight };
    Plotly.react(this.plot, data, { ...layout, ...size, template: template() }, CONFIG);
    if (!this.#listening) this.#listen();
    // Plotly measures text in a picture of its own, which means nothing to a screen reader.
    document.getElementById("js-plotly-tester")?.setAttribute("aria-hidden", "true");
  }
}

function redraw(printing) {
  root.classList.toggle("printing", printing);
  for (const chart of document.querySelectorAll("forecast-chart")) chart.draw();
}

customElements.define("forecast-chart", Chart);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => redraw(root.matches(".printing")));
addEventListener("beforeprint", () => redraw(true));
addEventListener("afterprint", () => redraw(false));
