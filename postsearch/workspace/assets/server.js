/* Asking the server, and showing what it answers. It sends HTML in which users' text is already escaped. */

const AUTHORIZATION = `Bearer ${new URLSearchParams(location.search).get("token")}`;
const STOPPED = "postsearch has stopped. Your runs are saved. To go on, start it again: it opens a new page.";
const RETRY_MS = 3000;

const byId = (id) => document.getElementById(id);
const shown = { number: 0, progress: "", results: 0, pieces: {} };
let hasQuit = false;

function showProblem(text) {
  if (byId("problem").textContent !== text) byId("problem").textContent = text;
}

/** Show the state that the server answers with, or its refusal. Returns whether it agreed. */
async function request(address, options = {}) {
  try {
    const response = await fetch(`/api/${address}`, { ...options, headers: { Authorization: AUTHORIZATION } });
    const answer = await (response.ok ? response.json() : response.text());
    if (hasQuit) return false;
    if (!response.ok) showProblem(answer);
    else if (answer.number > shown.number) showState(answer);
    return response.ok;
  } catch {
    showProblem(STOPPED);
    return false;
  }
}

function act(action, { name, body } = {}) {
  showProblem("");
  const query = name === undefined ? "" : `?${new URLSearchParams({ name })}`;
  return request(`${action}${query}`, { method: "POST", body: JSON.stringify(body) });
}

/** The server holds each answer back until there is news. */
async function followProgress() {
  while (!hasQuit) {
    const answered = await request(`state?after=${shown.progress}`);
    if (!answered) await new Promise((resume) => setTimeout(resume, RETRY_MS));
    else if (byId("problem").textContent === STOPPED) showProblem("");
  }
}

function showState(state) {
  for (const [id, markup] of Object.entries(state.pieces)) {
    if (markup !== shown.pieces[id]) replaceContent(byId(id), markup.trim());
  }
  Object.assign(shown, state);
  const spoken = [...document.querySelectorAll(".job .status")].map((status) => status.textContent).join(" ");
  if (byId("spoken").textContent !== spoken) byId("spoken").textContent = spoken;
  updateControls();
}

/** The user's ticks, opened warnings and place on the keyboard all outlast the change. */
function replaceContent(container, markup) {
  const ticked = [...container.querySelectorAll(":checked")].map((box) => box.id);
  const opened = [...container.querySelectorAll("details[open]")].map((details) => details.id);
  const focused = container.contains(document.activeElement) ? document.activeElement : null;
  const card = focused?.closest(".job");
  container.innerHTML = markup;
  for (const id of ticked) byId(id)?.toggleAttribute("checked", true);
  for (const id of opened) byId(id)?.toggleAttribute("open", true);
  if (focused) {
    const nearby = byId(container.id === "runs" ? "runs-title" : "choose-files");
    (byId(focused.id) ?? byId(card?.id) ?? nearby).focus({ preventScroll: true });
  }
}
