/** Each table as it was written, by the box that shows it. */
const wholeTables = new Map(
  [...document.querySelectorAll(".table")].map(box => [box, box.firstElementChild]));

/** Columns in order, in groups that each fit into `room`. */
function grouped(columns, widths, room) {
  const groups = [];
  let used = Infinity;
  for (const column of columns) {
    if (used + widths[column] > room) {
      groups.push([]);
      used = 0;
    }
    groups.at(-1).push(column);
    used += widths[column];
  }
  return groups;
}

/** As few groups as fit into `room`, and of about equal width. */
function balanced(columns, widths, room) {
  const count = grouped(columns, widths, room).length;
  while (room > 5 && grouped(columns, widths, room - 5).length === count) room -= 5;
  return grouped(columns, widths, room);
}

/** A copy of a table with only some of its columns. A total that sums none of them is left out. */
function partOf(table, keys, columns) {
  const part = table.cloneNode(true), last = [...part.rows].at(-1);
  if (part.matches(".totals") && columns.every(column => !last.cells[column].textContent)) {
    part.classList.remove("totals");
    last.remove();
  }
  for (const row of part.rows)
    row.replaceChildren(...[...keys, ...columns].map(column => row.cells[column]));
  return part;
}

/** Split a table that is wider than its box. Each part repeats the columns that name a row. */
function fitTable(table, box) {
  box.replaceChildren(table);
  const room = box.clientWidth;
  if (!room || table.offsetWidth <= room) return;
  const widths = [...table.rows[0].cells].map(cell => cell.getBoundingClientRect().width);
  const columns = [...widths.keys()];
  const keys = columns.splice(0, table.dataset.keys);
  const left = keys.reduce((rest, column) => rest - widths[column], room - 2);
  const parts = balanced(columns, widths, left).map(group => partOf(table, keys, group));
  const title = box.parentElement.firstElementChild.textContent;
  for (const part of parts.slice(1)) part.createCaption().textContent = `${title}, continued`;
  box.replaceChildren(...parts);
  for (const part of parts) part.classList.toggle("tight", part.offsetWidth > room);
}

function fitTables() {
  wholeTables.forEach(fitTable);
}
