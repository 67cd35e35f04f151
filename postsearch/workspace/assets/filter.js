/* "Show only": narrows the index's table and plots to the runs whose name, file or top protein holds a text. */

function showOnly(text) {
  const shown = new Set();
  for (const row of document.querySelectorAll("tr[data-run]")) {
    const cells = [...row.querySelectorAll("th, .protein")];
    row.hidden = !cells.some((cell) => cell.textContent.toLowerCase().includes(text));
    if (!row.hidden) shown.add(row.dataset.run);
  }
  for (const plot of document.querySelectorAll("figure svg")) {
    const points = [...plot.querySelectorAll("circle")];
    const kept = points.filter((point) => shown.has(point.dataset.run));
    for (const point of points) point.classList.toggle("left-out", !shown.has(point.dataset.run));
    const places = kept.map((point) => `${point.getAttribute("cx")},${point.getAttribute("cy")}`);
    plot.querySelector(".course").setAttribute("points", places.join(" "));
    plot.querySelector(".median").classList.toggle("left-out", kept.length < points.length);
  }
}

document.getElementById("filter").addEventListener("input", ({ target }) => showOnly(target.value.trim().toLowerCase()));
