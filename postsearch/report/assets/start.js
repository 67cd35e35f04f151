showCharts();
const viewer = new Viewer();
if (PROTEINS.length) showProteins(viewer);
if (SITES.length) showSites(viewer);
if (PRECURSORS.length) new PrecursorTable(viewer);
for (const button of document.querySelectorAll("[data-copy]")) {
  button.addEventListener("click", () => {
    getSelection().selectAllChildren(byId(button.dataset.copy));
    // The newer clipboard interface asks for a permission that a page opened from a file may be refused.
    if (document.execCommand("copy")) button.textContent = "Copied";
  });
}
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((details) => (details.open = true)));
