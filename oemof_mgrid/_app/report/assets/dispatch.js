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

/** Set up the chart of the dispatch, with its choice of node and day. */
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

  function showDate() {
    const day = data.days[days.value];
    date.value = day.dated && !every.checked ? day.label : "";
  }

  function show() {
    const day = every.checked ? dated[0] : data.days[days.value], node = data.nodes[nodes.value];
    const x = every.checked ? dated.map(d => d.label) : data.hours[day.x];
    showDate();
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
    return show();
  }

  /** Go to the day and the node that the address names, if it does. */
  async function followLink() {
    const wanted = new URLSearchParams(location.hash.slice(1));
    if (!wanted.has("day")) return;
    if (data.nodes.includes(wanted.get("node"))) nodes.value = data.nodes.indexOf(wanted.get("node"));
    await choose(wanted.get("day"));
    root.closest("section").scrollIntoView();
  }

  nodes.onchange = every.onchange = show;
  days.onchange = () => choose(data.days[days.value].label);
  date.onblur = showDate;
  date.onchange = () => {
    const isBeingTyped = date.value < "1000";
    if (isBeingTyped) return;
    if (date.validity.valid) choose(date.value);
    else showDate();
  };
  addEventListener("hashchange", followLink);
  addEventListener("click", event => event.target.hash === location.hash && followLink());
  await show();
  await followLink();
}
