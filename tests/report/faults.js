// What a reader could not read: texts that overlap or are cut off, and boxes that hide a part.
() => {
  const faults = [], labels = [];
  const boxes = [document.documentElement, ...document.querySelectorAll("main *:not(svg *)")];
  for (const box of boxes.filter(e => !e.closest(".chart, select, input") && e.clientWidth)) {
    const scrolls = getComputedStyle(box).overflowY !== "visible" && box !== boxes[0];
    if (box.scrollWidth > box.clientWidth + 1 || (scrolls && box.scrollHeight > box.clientHeight + 1))
      faults.push(`hidden in a box: ${box.innerText.slice(0, 60)}`);
  }
  for (const bar of document.querySelectorAll(".legend .scrollbar"))
    if (bar.getBBox().height) faults.push(`a legend scrolls: ${bar.parentNode.textContent}`);

  // The corners of each line of text. Those of a chart may be turned.
  const corners = (x, y, w, h) => [[x, y], [x + w, y], [x + w, y + h], [x, y + h]];
  const inked = box => corners(box.x + 0.5, box.y + 0.2 * box.height, box.width - 1, 0.6 * box.height);
  const isShown = element => element.checkVisibility({visibilityProperty: true});
  for (const text of [...document.querySelectorAll(".chart text")].filter(isShown)) {
    if (!text.textContent.trim()) continue;
    const shape = inked(text.getBBox())
      .map(([x, y]) => new DOMPoint(x, y).matrixTransform(text.getScreenCTM())).map(p => [p.x, p.y]);
    const frame = text.closest(".chart").getBoundingClientRect();
    const outside = ([x, y]) =>
      x < frame.left - 1 || x > frame.right + 1 || y < frame.top - 1 || y > frame.bottom + 1;
    if (shape.some(outside)) faults.push(`cut off: ${text.textContent}`);
    labels.push([text.textContent, shape]);
  }
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), range = new Range();
  for (let node; (node = walker.nextNode());) {
    const parent = node.parentElement;
    if (!node.data.trim() || parent.closest("svg, nav, script") || !isShown(parent)) continue;
    range.selectNode(node);
    for (const line of range.getClientRects()) if (line.width > 1) labels.push([node.data, inked(line)]);
  }

  // Two convex shapes are apart if they are so along the normal of some edge.
  const apart = (a, b) => a.some(([x, y], n) => {
    const [nextX, nextY] = a[(n + 1) % 4], along = ([p, q]) => p * (nextY - y) - q * (nextX - x);
    const [mine, theirs] = [a.map(along), b.map(along)];
    return Math.max(...mine) <= Math.min(...theirs) || Math.max(...theirs) <= Math.min(...mine);
  });
  const spans = labels.map(([text, shape]) => {
    const heights = shape.map(([, y]) => y);
    return {text, shape, top: Math.min(...heights), bottom: Math.max(...heights)};
  }).sort((a, b) => a.top - b.top);
  spans.forEach((a, n) => {
    for (let k = n + 1; k < spans.length && spans[k].top < a.bottom; k++)
      if (!apart(a.shape, spans[k].shape) && !apart(spans[k].shape, a.shape))
        faults.push(`overlap: ${a.text} | ${spans[k].text}`);
  });
  return faults;
}
