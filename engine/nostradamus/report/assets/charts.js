// <forecast-chart> draws the Plotly figure that it holds, in the colours of the current theme.

const CONFIG = { displayModeBar: false, showSendToCloud: false, showTips: false, typesetMath: false, doubleClick: "reset" };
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
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      xaxis: { ...axis, ...numbers, ...spike, automargin: "bottom", ticklabelstandoff: 4, showgrid: false, showline: true, linecolor: rule },
      yaxis: { ...axis, ...numbers, automargin: "left", ticklabelstandoff: 6 },
    },
  };
}

class Chart extends HTMLElement {
  #watcher = new ResizeObserver(() => this.#fit());
  #size = "";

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
    this.draw();
  }

  draw() {
    if (!this.plot.clientWidth) return;
    const { data, layout, recent } = themed(this.querySelector("script").textContent);
    const hidden = [...this.querySelectorAll('[data-key][aria-pressed="false"]')].map((key) => key.dataset.key);
    for (const trace of data) trace.visible = !hidden.includes(trace.meta?.label);
    if (this.querySelector('[data-view="recent"][aria-pressed="true"]')) {
      layout.xaxis.range = recent.x;
      layout.yaxis.range = recent.y;
    }
    const size = { width: this.plot.clientWidth, height: this.plot.clientHeight };
    Plotly.react(this.plot, data, { ...layout, ...size, template: template() }, CONFIG);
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
