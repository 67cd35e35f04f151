/* What each control does. */

const tickedRuns = () => [...byId("runs").querySelectorAll(":checked")].map((box) => box.value);

function updateControls() {
  byId("preset-meaning").textContent = byId("preset").selectedOptions[0].dataset.meaning;
  byId("validate").disabled = !shown.results || copying.active;
  byId("compare").disabled = tickedRuns().length < 2;
  byId("pooling").hidden = shown.results < 2;
  byId("copying").hidden = !copying.active;
}

function choices() {
  const form = new FormData(byId("choices"));
  if (byId("other").checked) form.set("fdr", `${byId("other-level").value.replace("%", "")}%`);
  return { ...Object.fromEntries(form), exports: form.getAll("exports"), apart: shown.results > 1 && !!form.get("apart") };
}

/** Start a job, and take the user to its card. */
async function start(action, body) {
  if (!(await act(action, { body }))) return;
  const card = byId("jobs").lastElementChild;
  card.focus({ preventScroll: true });
  card.scrollIntoView({ block: "center" });
}

async function quit() {
  if (document.querySelector(".job:is(.waiting, .running)") && !confirm("A run is under way. Cancel it and quit?")) return;
  hasQuit = true;
  await act("stop");
  document.querySelector("main").replaceChildren(byId("problem"));
  byId("quit").hidden = true;
  showProblem(STOPPED);
}

const CLICKS = {
  "choose-files": () => byId("files").click(),
  "choose-folder": () => byId("folder").click(),
  "stop-copying": stopCopying,
  demo: () => start("demo", choices()),
  compare: () => start("compare", tickedRuns().reverse()),
  quit,
};

document.addEventListener("click", ({ target }) => {
  if (target.dataset.action) act(target.dataset.action, { name: target.dataset.name });
  else CLICKS[target.id]?.();
});

document.addEventListener("change", ({ target }) => {
  if (target.type === "file") {
    addFiles([...target.files].map((file) => ({ name: file.webkitRelativePath || file.name, file })));
    target.value = "";
  }
  updateControls();
});

byId("other-level").addEventListener("input", () => (byId("other").checked = true));

byId("choices").addEventListener("submit", (event) => {
  event.preventDefault();
  start("validate", choices());
});

// The whole page takes a drop, since a near miss would make the browser open the file instead.
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    if (type === "drop") takeDrop(event.dataTransfer);
  });
}

followProgress();
