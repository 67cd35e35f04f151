/* Taking dropped or chosen files, and copying them to the server one at a time. */

const copying = { queue: [], sending: null, active: false, done: 0, total: 0 };

const isHidden = (path) => path.split("/").some((part) => part.startsWith(".") || part.startsWith("~$"));

/** Every `{name, file}` in a dropped file or folder. A folder hands out its entries in batches. */
async function filesIn(entry) {
  if (entry.isFile) {
    return [{ name: entry.fullPath.slice(1), file: await new Promise((take, fail) => entry.file(take, fail)) }];
  }
  const reader = entry.createReader();
  const files = [];
  for (;;) {
    const batch = await new Promise((take, fail) => reader.readEntries(take, fail));
    if (!batch.length) return files;
    for (const member of batch) files.push(...(await filesIn(member)));
  }
}

async function takeDrop(transfer) {
  // The items can be read only before the first `await`.
  const items = [...transfer.items].filter((item) => item.kind === "file");
  const found = items.map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry?.isDirectory ? filesIn(entry) : [{ name: file.name, file }];
  });
  try {
    addFiles((await Promise.all(found)).flat());
  } catch {
    showProblem("The browser could not read what was dropped. Try “Choose files” or “Choose a folder”.");
  }
}

/** As in a run, a folder's hidden files and earlier postsearch output are passed over. */
function worthCopying(files) {
  const suffix = "/store/precursors.parquet";
  const outputs = files.filter(({ name }) => name.endsWith(suffix)).map(({ name }) => name.slice(0, 1 - suffix.length));
  const isPassedOver = (name) => isHidden(name) || outputs.some((output) => name.startsWith(output));
  return files.filter(({ name }) => !(name.includes("/") && isPassedOver(name)));
}

async function addFiles(given) {
  const files = worthCopying(given);
  showProblem(files.length ? "" : "There is no input in what you dropped: it is empty, or postsearch's own output.");
  copying.queue = copying.queue.concat(files);
  copying.total += files.reduce((sum, { file }) => sum + file.size, 0);
  if (copying.active) return;
  copying.active = true;
  updateControls();
  const problems = new Set();
  while (copying.queue.length) {
    const { name, file } = copying.queue.shift();
    byId("copying-name").textContent = `Copying ${name}`;
    problems.add(await upload(name, file)).delete("");
    copying.done += file.size;
    if (problems.size) showProblem([...problems].slice(0, 5).join("\n"));
  }
  Object.assign(copying, { active: false, done: 0, total: 0 });
  await request("state");
  updateControls();
  if (shown.results) byId("validate").focus({ preventScroll: true });
}

/** Resolves to the reason why the file was not taken, or to "". Only XMLHttpRequest tells an upload's progress. */
async function upload(name, file) {
  const bar = byId("copying").querySelector("progress");
  const { mostGb, vendorExtensions } = byId("drop").dataset;
  // A raw file is large and is not used, and its start is enough to say why.
  const isVendors = vendorExtensions.split(" ").some((extension) => name.toLowerCase().endsWith(extension));
  const content = isVendors ? file.slice(0, 4096) : file;
  if (content.size > mostGb * 2 ** 30) return `${name} is larger than the ${mostGb} GB that this page takes.`;
  const query = new URLSearchParams({ name, modified: file.lastModified, start_of: isVendors ? file.size : "" });
  const sending = (copying.sending = new XMLHttpRequest());
  sending.open("PUT", `/api/upload?${query}`);
  sending.setRequestHeader("Authorization", AUTHORIZATION);
  sending.upload.onprogress = ({ loaded }) => (bar.value = (copying.done + loaded) / (copying.total || 1));
  return new Promise((resolve) => {
    sending.onload = () => resolve(sending.status < 300 ? "" : sending.responseText);
    sending.onabort = () => resolve("");
    sending.onerror = () => resolve(`${name} could not be copied. Check that no other program is still writing it.`);
    sending.send(content);
  });
}

function stopCopying() {
  copying.queue = [];
  copying.sending?.abort();
}
