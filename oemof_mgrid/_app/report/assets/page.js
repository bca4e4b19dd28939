function onPaper() {
  return document.body.classList.contains("paper");
}

function layOut() {
  fitTables();
  return drawCharts();
}

// Charts and tables are fitted before the browser lays out its sheets, so a class sets their width.
let folded = [], shownWidth = innerWidth;
addEventListener("beforeprint", () => {
  if (onPaper()) return;
  folded = [...document.querySelectorAll("details:not([open])")];
  for (const details of folded) details.open = true;
  document.body.classList.add("paper");
  layOut();
});
addEventListener("afterprint", () => {
  for (const details of folded) details.open = false;
  document.body.classList.remove("paper");
  layOut();
});
addEventListener("resize", () => {
  if (!onPaper() && innerWidth !== shownWidth) layOut();
  shownWidth = innerWidth;
});
addEventListener("toggle", fitTables, true);

for (const element of document.querySelectorAll(".chart"))
  figures.set(element, JSON.parse(element.nextElementSibling.textContent));
Promise.all([layOut(), ...[...document.querySelectorAll("#dispatch")].map(dispatch)])
  .then(() => { document.body.dataset.ready = "yes"; });
