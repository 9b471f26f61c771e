// Small helpers. Whatever the server or the user wrote goes into the page as text, never as HTML.

export const byId = (id) => document.getElementById(id);
export const all = (selector, inside = document) => [...inside.querySelectorAll(selector)];
export const language = document.documentElement.lang;
const words = JSON.parse(document.body.dataset.words);

// One of the messages of layout.py, with its placeholders filled.
export const say = (key, values = {}) => words[key].replace(/\{(\w+)\}/g, (_, name) => values[name]);

export function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

export function showParagraphs(id, texts) {
  byId(id).replaceChildren(...texts.map((each) => element("p", each)));
}

export function showMistake(field, message) {
  byId(`${field}-mistake`).textContent = message;
  byId(field)?.setAttribute("aria-invalid", Boolean(message));
}

export function showProgress(id, share) {
  byId(id).hidden = share === undefined;
  if (share) byId(id).value = share;
  else byId(id).removeAttribute("value");
}

export function saveFile(name, contents) {
  const link = Object.assign(element("a"), { download: name, href: URL.createObjectURL(new Blob([contents])) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// Posts to the server, which answers with lines of JSON. Returns the last, and reports the others as progress.
export async function ask(path, body, { signal, progress, query } = {}) {
  const address = `${path}?${new URLSearchParams({ language, ...query })}`;
  const response = await fetch(address, { method: "POST", body, signal });
  if (!response.ok) return { mistakes: { plan: await response.text() } };
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let text = ""; ; ) {
    const { value, done } = await reader.read();
    if (done) throw new TypeError("the server stopped");
    const lines = (text + value).split("\n");
    text = lines.pop();
    for (const reply of lines.map((each) => JSON.parse(each))) {
      if (!("progress" in reply)) return reply;
      progress?.(reply.progress);
    }
  }
}
