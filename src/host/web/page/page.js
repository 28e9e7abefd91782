// The live page. Everything from the server is set as text, never as markup.

/** @typedef {{name: string, link: string, state: string, error: string | null}} Device */
/** @typedef {{name: string, stale: boolean, sample: boolean, age_seconds: number | null, error: string | null}} Source */
/** @typedef {{lines: string[], doubts: string[]}} Account */
/** @typedef {{time: string, device: string, meaning: string, packet: string}} Packet */
/** @typedef {{place: number, caption: string, text: string, moves: boolean, width: number, height: number, solid: boolean, runs: number[]}} Picture */
/** @typedef {{time: string, pictures: Picture[], trial: {problems: string[]} | null}} Frame */
/** @typedef {Frame & {status: {healthy: boolean, devices: Device[], sources: Source[]}, values: string[], accounts: Account[], packets: Packet[], errors: string[]}} Overview */
/** @typedef {{root: HTMLElement, title: HTMLElement, badge: HTMLElement, canvas: HTMLCanvasElement, note: HTMLElement, problem: HTMLElement, drawn: string}} Card */

const PITCH = 8;
const OVERVIEW_MS = 700;
const token = new URLSearchParams(location.search).get("token");

/** @type {Card[]} */
let cards = [];
let names = "";
/** @type {Set<Element>} */
const inView = new Set();
/** @type {{number: number, body: string} | null} */
let trial = null;

const observer = new IntersectionObserver((entries) => {
  for (const entry of entries) {
    if (entry.isIntersecting) inView.add(entry.target);
    else inView.delete(entry.target);
  }
}, { rootMargin: "200px" });

/** @param {string} id @returns {HTMLInputElement} */
function byId(id) {
  return /** @type {HTMLInputElement} */ (document.getElementById(id));
}

/** @param {string} tag @param {string} className @param {(Node | string)[]} children @returns {HTMLElement} */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/** @param {string} path @param {string} [body] @returns {Promise<any>} */
async function ask(path, body) {
  const response = await fetch(path, { method: body ? "POST" : "GET", body, headers: token ? { Authorization: `Bearer ${token}` } : {} });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** @param {Device} device @returns {Card} */
function makeCard(device) {
  const [title, badge] = [element("strong", "", device.name), element("span", "badge")];
  const [canvas, note, problem] = [document.createElement("canvas"), element("div", "note"), element("div", "problem")];
  canvas.height = 100;
  canvas.role = "img";
  const root = element("article", "", element("header", "", title, badge), canvas, note, problem);
  observer.observe(root);
  return { root, title, badge, canvas, note, problem, drawn: "" };
}

/** A board with one round hole, to lay over each LED. @returns {HTMLCanvasElement} */
function makeMask() {
  const tile = document.createElement("canvas");
  tile.width = tile.height = PITCH;
  const pen = /** @type {CanvasRenderingContext2D} */ (tile.getContext("2d"));
  pen.fillStyle = "#0a0a0c";
  pen.rect(0, 0, PITCH, PITCH);
  pen.arc(PITCH / 2, PITCH / 2, PITCH * 0.43, 0, 2 * Math.PI);
  pen.fill("evenodd");
  return tile;
}
const mask = makeMask();

/** @param {Card} card @param {Picture} picture @returns {void} */
function paint(card, picture) {
  const { canvas } = card;
  card.title.textContent = picture.caption;
  canvas.ariaLabel = picture.text;
  const drawn = `${picture.width} ${picture.runs}`;
  if (drawn === card.drawn) return;
  card.drawn = drawn;
  const pitch = picture.width * picture.height > 100000 ? 1 : PITCH;
  [canvas.width, canvas.height] = [picture.width * pitch, picture.height * pitch];
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  let at = 0;
  for (let run = 0; run < picture.runs.length; run += 2) {
    const [length, rgb] = [picture.runs[run], picture.runs[run + 1]];
    // A blue LED looks lighter than a screen's pure blue.
    const lit = rgb < 256 ? `rgb(${rgb / 6} ${rgb / 3} ${rgb})` : `#${rgb.toString(16).padStart(6, "0")}`;
    pen.fillStyle = rgb > 0 ? lit : picture.solid ? "#0a0a0c" : "#222226";
    for (const end = at + length; at < end;) {
      const count = Math.min(end - at, picture.width - (at % picture.width));
      pen.fillRect((at % picture.width) * pitch, Math.floor(at / picture.width) * pitch, count * pitch, pitch);
      at += count;
    }
  }
  if (!picture.solid && pitch === PITCH) {
    pen.fillStyle = pen.createPattern(mask, "repeat") ?? "transparent";
    pen.fillRect(0, 0, canvas.width, canvas.height);
  }
}

/** Leaves a table alone while it is unchanged, so that text in it can be selected.
 * @param {string} id @param {(Node | string)[][][]} rows @returns {void} */
function fillTable(id, rows) {
  const made = rows.map((cells) => element("tr", "", ...cells.map((parts) => element("td", "", ...parts))));
  if (made.map((row) => row.textContent).join("") !== byId(id).textContent) byId(id).replaceChildren(...made);
}

/** @param {number | null} seconds @returns {string} */
function age(seconds) {
  if (seconds === null) return "never";
  return seconds < 120 ? `${Math.floor(seconds)}\u00a0s` : seconds < 7200 ? `${Math.floor(seconds / 60)}\u00a0min` : `${Math.floor(seconds / 3600)}\u00a0h`;
}

/** @param {HTMLElement} badge @param {string} text @param {boolean} isBad @returns {void} */
function setBadge(badge, text, isBad) {
  badge.textContent = text;
  badge.classList.toggle("bad", isBad);
}

/** @param {Overview} overview @returns {void} */
function showOverview({ status, values, accounts, packets, errors, trial: tried }) {
  const listed = JSON.stringify(status.devices.map((device) => device.name));
  if (listed !== names) {
    names = listed;
    observer.disconnect();
    inView.clear();
    cards = status.devices.map(makeCard);
    byId("devices").replaceChildren(...cards.map((card) => card.root));
    byId("devices").classList.toggle("many", cards.length > 6);
  }
  status.devices.forEach((device, place) => {
    setBadge(cards[place].badge, device.state, device.error !== null);
    cards[place].note.textContent = device.link;
    cards[place].problem.textContent = device.error;
  });
  setBadge(byId("health"), errors.length ? "edit not applied" : status.healthy ? "healthy" : "failing", !status.healthy || errors.length > 0);
  const problems = [...errors, ...(tried?.problems ?? [])];
  byId("errors").textContent = problems.join("\n\n");
  byId("errors").hidden = problems.length === 0;
  if (status.sources.length) byId("try-data").placeholder = `{"${status.sources[0].name}": ${values[0] || "…"}}`;
  fillTable("sources", status.sources.map((source, place) => [
    [source.name],
    [source.sample ? "sample" : age(source.age_seconds), element("div", "problem", source.stale && source.age_seconds !== null ? "stale" : "")],
    [
      element("div", "note", values[place]),
      ...accounts[place].lines.map((line) => element("div", "", line)),
      ...[...accounts[place].doubts, source.error ?? ""].map((problem) => element("div", "problem", problem)),
    ],
  ]));
  fillTable("packets", packets.map((packet) => [[packet.time], [packet.device.replaceAll(" ", "\u00a0")], [packet.meaning, element("div", "note", packet.packet)]]));
}

/** @param {string} body @returns {Promise<void>} */
async function startTrial(body) {
  try {
    trial = { number: (await ask("/page/try", body)).trial, body };
    byId("try-error").textContent = "";
  } catch (error) {
    trial = null;
    byId("try-error").textContent = error instanceof Error ? error.message : String(error);
  }
}

byId("try").addEventListener("submit", (event) => {
  event.preventDefault();
  try {
    startTrial(JSON.stringify({ time: byId("try-time").value || null, data: JSON.parse(byId("try-data").value || "{}") }));
  } catch (error) {
    byId("try-error").textContent = `The data is not JSON: ${error}`;
  }
});
byId("try-stop").addEventListener("click", () => { trial = null; });

/** @returns {Promise<never>} */
async function follow() {
  for (let overviewAt = -OVERVIEW_MS; ;) {
    let wait = 200;
    try {
      const all = performance.now() - overviewAt >= OVERVIEW_MS;
      const places = cards.flatMap((card, place) => (inView.has(card.root) ? [place] : []));
      const asked = trial;
      /** @type {Overview} */
      const frame = await ask(`/page/live?all=${all}&draw=${places}${asked ? `&trial=${asked.number}` : ""}`);
      if (all) {
        overviewAt = performance.now();
        showOverview(frame);
      }
      // An edit ends a trial, which then starts again on the new program.
      if (asked && asked === trial && !frame.trial) await startTrial(asked.body);
      byId("trial").hidden = !frame.trial;
      byId("time").textContent = frame.time;
      frame.pictures.filter((picture) => picture.place < cards.length).forEach((picture) => paint(cards[picture.place], picture));
      if (frame.pictures.some((picture) => picture.moves)) wait = 30 + 3 * frame.pictures.length;
    } catch {
      setBadge(byId("health"), "no connection: these pictures are old", true);
      wait = 1000;
    }
    await new Promise((resume) => setTimeout(resume, document.hidden ? 2000 : wait));
  }
}
follow();
