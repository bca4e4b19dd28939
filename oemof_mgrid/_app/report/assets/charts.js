const NARROW = 620, PHONE = 420, LEGEND_ROW = 30, LETTER_WIDTH = 7.5;
const OPTIONS = {displayModeBar: false};
/** Each chart's figure as it was written, by its element. */
const figures = new Map();

function overlap(a, b) {
  return a.left < b.right && b.left < a.right && a.top < b.bottom - 1 && b.top < a.bottom - 1;
}

/** The labels of points that would cover an earlier one, or stick out of their chart. */
function crowded(element) {
  const frame = element.getBoundingClientRect();
  const fixed = element.querySelectorAll(".legend text, .xtick text, .ytick text");
  const taken = [...fixed].map(label => label.getBoundingClientRect());
  return [...element.querySelectorAll(".annotation text, .textpoint text")].filter(label => {
    const box = label.getBoundingClientRect();
    if (!box.width) return false;
    if (box.left < frame.left || box.right > frame.right) return true;
    if (taken.some(other => overlap(box, other))) return true;
    taken.push(box);
    return false;
  });
}

/** Leave out crowded labels, and those of bars that are too narrow. Pointing still shows them. */
function thinLabels(element) {
  for (const label of element.querySelectorAll(".crowded")) label.classList.remove("crowded");
  for (const label of crowded(element)) label.classList.add("crowded");
  const onBars = [...element.querySelectorAll(".bartext")];
  if (onBars.some(label => label.getBBox().width > label.previousSibling.getBBox().width))
    for (const label of onBars) label.classList.add("crowded");
}

/** A text in lines that fit into so many pixels. It breaks after a space, a dot or an underscore. */
function wrapped(text, pixels) {
  const lines = [""];
  for (const piece of text.split(/(?<=[ _]|\.(?!\d))/)) {
    if (lines.at(-1) && (lines.at(-1) + piece).length > pixels / LETTER_WIDTH) lines.push("");
    lines[lines.length - 1] += piece;
  }
  return lines.join("<br>");
}

/** Wrap the names in the legend and the titles of the axes, which plotly would cut off. */
function wrapTexts(data, {xaxis, yaxis, width, height}) {
  for (const trace of data.filter(trace => trace.name)) trace.name = wrapped(trace.name, width - 90);
  xaxis.title.text = wrapped(xaxis.title.text, width - 70);
  yaxis.title.text = wrapped(yaxis.title.text, height - 40);
}

/** Draw a chart at the width that it has now, and as high as its legend and its ticks need. */
function draw(element, figure = figures.get(element)) {
  figures.set(element, figure);
  const {data, layout} = structuredClone(figure);
  const plot = () => Plotly.newPlot(element, data, layout, OPTIONS);
  layout.width = element.clientWidth;
  if (onPaper() && layout.height <= 320) layout.height = 230;
  if (layout.width < NARROW || onPaper()) layout.font.size = 11;
  if (layout.width < PHONE && layout.xaxis.dtick) layout.xaxis.dtick *= 2;
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  wrapTexts(data, layout);
  let drawn = plot();
  const beyond = selector =>
    Math.max((element.querySelector(selector)?.getBBox().height ?? 0) - LEGEND_ROW, 0);
  const legend = beyond(".legend .scrollbox"), ticks = beyond(".xaxislayer-above");
  const shorten = layout.annotations?.length && crowded(element).length;
  if (shorten) for (const note of layout.annotations) note.text = note.name ?? note.text;
  if (legend || ticks || shorten) {
    // A legend that takes more than half of the height would scroll.
    layout.height = Math.max(layout.height + legend + ticks, 2.2 * (legend + LEGEND_ROW));
    drawn = plot();
  }
  thinLabels(element);
  element.on("plotly_afterplot", () => thinLabels(element));
  return drawn;
}

function drawCharts() {
  return Promise.all([...figures.keys()].map(element => draw(element)));
}
