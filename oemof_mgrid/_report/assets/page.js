"use strict";
const PRINT_WIDTH = 680, NARROW = 620;
const OPTIONS = {displayModeBar: false};
const figures = new Map();
let printing = false;

/** Draw a chart at the width that it has now, on screen or on paper. */
function draw(element, figure = figures.get(element)) {
  figures.set(element, figure);
  const width = printing ? PRINT_WIDTH : element.clientWidth;
  const {data, layout} = structuredClone(figure);
  layout.width = width;
  if (printing && layout.height <= 320) layout.height = 250;
  if (width < NARROW) {
    layout.font.size = 11;
    for (const note of layout.annotations ?? []) note.text = note.name ?? note.text;
  }
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  return Plotly.newPlot(element, data, layout, OPTIONS);
}

function drawAll() {
  return Promise.all([...figures.keys()].map(element => draw(element)));
}

async function inflate(base64) {
  const bytes = Uint8Array.from(atob(base64), c => c.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** Steps `from` to `to` of a series: zigzag differences, low bytes first and then high bytes. */
function unpack(bytes, offset, steps, scale, from, to) {
  const values = [];
  for (let t = 0, level = 0; t < to; t++) {
    const code = bytes[offset + t] + 256 * bytes[offset + steps + t];
    level += code % 2 ? -(code + 1) / 2 : code / 2;
    if (t >= from) values.push(level * scale);
  }
  return values;
}

async function dispatch(root) {
  const data = JSON.parse(root.querySelector("script").textContent);
  const bytes = await inflate(data.blob), traces = new Map(data.traces);
  const [nodes, days] = root.querySelectorAll("select"), holder = root.querySelector("#balances");
  data.nodes.forEach((node, n) => nodes.add(new Option(node, n, false, node === data.node)));
  data.days.forEach((day, n) => days.add(new Option(day.label, n, false, n === data.day)));

  function show() {
    const day = data.days[days.value], x = data.hours[day.x], node = data.nodes[nodes.value];
    for (const old of holder.querySelectorAll(".chart")) {
      figures.delete(old);
      Plotly.purge(old);
    }
    holder.replaceChildren();
    const places = data.places.filter(p => p.node === node && p.table === day.table);
    if (!places.length) holder.textContent = "Nothing flows here on this day.";
    return Promise.all(places.map(place => {
      const [part, heading, element] = ["div", "h4", "div"].map(tag => document.createElement(tag));
      heading.textContent = place.use;
      element.className = "chart";
      part.append(heading, element);
      holder.append(part);
      const series = place.series.map(([name, offset, scale]) => ({
        ...traces.get(name), x,
        y: unpack(bytes, offset, place.steps, scale, day.start, day.start + x.length),
      }));
      return draw(element, {data: series, layout: data.frame.layout});
    }));
  }
  nodes.onchange = days.onchange = show;
  return show();
}

let folded = [], shownWidth = innerWidth;
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  for (const details of folded) details.open = true;
  printing = true;
  drawAll();
});
addEventListener("afterprint", () => {
  for (const details of folded) details.open = false;
  printing = false;
  drawAll();
});
addEventListener("resize", () => {
  if (!printing && innerWidth !== shownWidth) drawAll();
  shownWidth = innerWidth;
});

Promise.all([
  ...[...document.querySelectorAll(".chart")].map(element =>
    draw(element, JSON.parse(element.nextElementSibling.textContent))),
  ...[...document.querySelectorAll("#dispatch")].map(dispatch),
]).then(() => { document.body.dataset.ready = "yes"; });
