/* Asking the server, and showing what it answers. It sends HTML in which users' text is already escaped. */

const AUTHORIZATION = `Bearer ${new URLSearchParams(location.search).get("token")}`;
const STOPPED = "postsearch has stopped. Your runs are saved. To go on, start it again: it opens a new page.";
const POLL_MS = { busy: 200, idle: 3000 };

const byId = (id) => document.getElementById(id);
const shown = { busy: false, results: 0, pieces: {} };
let asked = 0;
let answered = 0;
let nextPoll;

function showProblem(text) {
  if (byId("problem").textContent !== text) byId("problem").textContent = text;
}

/** Send an action, or with none only ask for the state. Returns whether the server agreed. */
async function ask(action, { name, body } = {}) {
  const number = ++asked;
  const query = name === undefined ? "" : `?${new URLSearchParams({ name })}`;
  const options = { method: action ? "POST" : "GET", headers: { Authorization: AUTHORIZATION } };
  try {
    const response = await fetch(`/api/${action ?? "state"}${query}`, { ...options, body: JSON.stringify(body) });
    if (!response.ok) {
      showProblem(await response.text());
      return false;
    }
    const state = await response.json();
    if (action || byId("problem").textContent === STOPPED) showProblem("");
    if (number > answered) showState(state);
    answered = Math.max(answered, number);
    return true;
  } catch {
    showProblem(STOPPED);
    shown.busy = false;
    return false;
  } finally {
    clearTimeout(nextPoll);
    nextPoll = setTimeout(ask, shown.busy ? POLL_MS.busy : POLL_MS.idle);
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
