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

/** Stack each table that is wider than its place, so that no column is cut off. */
function fitTables() {
  const tables = [...document.querySelectorAll(".scroll > table")];
  for (const table of tables) {
    table.classList.remove("stacked");
    table.parentElement.style.width = printing ? `${PRINT_WIDTH}px` : "";
  }
  for (const table of tables.filter(t => t.offsetWidth > t.parentElement.clientWidth + 1)) {
    const heads = [...table.tHead.rows[0].cells].map(cell => cell.textContent);
    for (const row of table.tBodies[0].rows)
      heads.forEach((head, n) => {
        row.cells[n].dataset.head = head;
        row.cells[n].classList.toggle("wide", /\S{18}/.test(head));
      });
    table.classList.add("stacked");
  }
  for (const table of tables) table.parentElement.style.width = "";
}

function drawAll() {
  fitTables();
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
  const [date, every] = root.querySelectorAll("input"), dated = data.days.filter(d => d.dated);
  if (dated.length > 1) {
    date.parentElement.hidden = every.parentElement.hidden = false;
    [date.min, date.max] = [dated[0].label, dated.at(-1).label];
  }

  /** The mean of each dated day. */
  function daily(place, offset, scale) {
    const values = unpack(bytes, offset, place.steps, scale, 0, place.steps);
    return dated.map(({start, x}) => {
      const count = data.hours[x].length;
      return values.slice(start, start + count).reduce((sum, kw) => sum + kw, 0) / count;
    });
  }

  function show() {
    const day = every.checked ? dated[0] : data.days[days.value], node = data.nodes[nodes.value];
    const x = every.checked ? dated.map(d => d.label) : data.hours[day.x];
    if (!every.checked) date.value = day.dated ? day.label : "";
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
        y: every.checked ? daily(place, offset, scale)
          : unpack(bytes, offset, place.steps, scale, day.start, day.start + x.length),
      }));
      return draw(element, {data: series, layout: (every.checked ? data.year : data.frame).layout});
    }));
  }

  /** Go to a day, or to the next that the page holds. */
  function choose(label) {
    const day = data.days.find(d => d.label === label) ?? dated.find(d => d.label > label);
    days.value = data.days.indexOf(day ?? dated.at(-1));
    every.checked = false;
    show();
  }
  nodes.onchange = every.onchange = show;
  days.onchange = () => choose(data.days[days.value].label);
  date.onchange = () => date.value >= date.min && choose(date.value);
  for (const link of document.querySelectorAll("a[href^='#day=']")) link.onclick = event => {
    event.preventDefault();
    const wanted = new URLSearchParams(link.hash.slice(1));
    if (data.nodes.includes(wanted.get("node"))) nodes.value = data.nodes.indexOf(wanted.get("node"));
    choose(wanted.get("day"));
    root.closest("section").scrollIntoView();
  };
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
addEventListener("toggle", fitTables, true);

fitTables();
Promise.all([
  ...[...document.querySelectorAll(".chart")].map(element =>
    draw(element, JSON.parse(element.nextElementSibling.textContent))),
  ...[...document.querySelectorAll("#dispatch")].map(dispatch),
]).then(() => { document.body.dataset.ready = "yes"; });
