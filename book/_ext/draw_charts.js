// Draws each <figure class="farm-chart"> that tools/site/markup.py wrote. The build bundles this
// file with Vega, which supplies vegaEmbed.

function rowsOf(table) {
  const names = Object.keys(table);
  if (!names.length) return [];
  return table[names[0]].map((_, n) => Object.fromEntries(names.map((k) => [k, table[k][n]])));
}

function specOf(figure, width, narrow) {
  const text = figure.querySelector("script").textContent;
  // Ink becomes the page's text colour, so that one drawing serves the light and dark themes.
  const { spec, tables } = JSON.parse(text.replaceAll(`"${JSON.parse(text).ink}"`, '"currentColor"'));
  spec.datasets = Object.fromEntries(Object.entries(tables).map(([k, t]) => [k, rowsOf(t)]));
  spec.config.background = "transparent";
  if (narrow) spec.config.legend.columns = narrow;
  const resize = (part, room) => {
    if (part.hconcat && (narrow || room < 240 * part.hconcat.length)) {
      part.vconcat = part.hconcat; // no room for them side by side
      delete part.hconcat;
    }
    if (part.hconcat) return part.hconcat.forEach((p) => resize(p, (room + 64) / part.hconcat.length - 64));
    const stacked = part.vconcat ?? part.concat;
    if (part.concat) part.columns = 1;
    if (stacked) return stacked.forEach((p) => resize(p, room));
    if (part.spec) return resize(part.spec, Math.min(room, 200)); // facets, which scroll if need be
    part.width = room;
    part.layer?.forEach((p) => resize(p, room));
  };
  resize(spec, width);
  return spec;
}

async function draw(figure) {
  const holder = figure.querySelector(".farm-view");
  const controls = figure.querySelector(".farm-controls");
  const room = Math.min(holder.clientWidth, 720);
  if (!room || room === figure.room) return; // folded away, or drawn at this width already
  figure.room = room;
  delete figure.dataset.ready;

  const chosen = [...controls.querySelectorAll("[name]")].map((c) => [c.name, figure.view.signal(c.name)]);
  // Axes and legends take a share of the room that is known only after drawing.
  let width = room - 64;
  let columns = room < 480 ? 2 : 0;
  for (let attempt = 0; attempt < 4; attempt++) {
    figure.view?.finalize();
    controls.replaceChildren();
    const options = { renderer: "svg", actions: false, bind: controls };
    figure.view = (await vegaEmbed(holder, specOf(figure, width, columns), options)).view;
    const excess = holder.querySelector("svg").getAttribute("width") - room;
    if (excess <= 8) break;
    const legends = [...holder.querySelectorAll(".role-legend")];
    if (columns !== 1 && legends.some((legend) => legend.getBBox().width > width)) columns = 1;
    else width = Math.max(width - excess, 120);
  }
  for (const [name, value] of chosen) figure.view.signal(name, value);
  await figure.view.runAsync();

  if (specOf(figure, width).params?.some((param) => param.name === "caption")) {
    const caption = figure.querySelector(".farm-caption");
    const show = (_, lines) => (caption.textContent = [lines].flat().join(" "));
    figure.view.addSignalListener("caption", show);
    show("caption", figure.view.signal("caption"));
  }
  figure.dataset.ready = "";
}

// One chart at a time, from the top, and again when its room changes or its fold opens.
let queue = Promise.resolve();
const watcher = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    queue = queue
      .then(() => new Promise((resume) => setTimeout(resume)))
      .then(() => draw(target))
      .catch((error) => {
        target.querySelector(".farm-view").textContent = "This chart could not be drawn.";
        console.error(error);
      });
  }
});
for (const figure of document.querySelectorAll(".farm-chart")) watcher.observe(figure);
