// Building the page. Text only ever goes in as text nodes.

export const byId = id => document.getElementById(id);

/** @returns {HTMLElement} */
export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** Runs `work`, and shows any failure in the element with that id. */
export async function reporting(id, work) {
  byId(id).hidden = true;
  try {
    await work();
  } catch (error) {
    byId(id).textContent = error.message;
    byId(id).hidden = false;
  }
}

/** @returns {Promise<string>} the value of the button that closed the dialog; empty for Escape */
export function ask(dialog) {
  dialog.returnValue = '';
  dialog.showModal();
  return new Promise(resolve => dialog.addEventListener('close', () => resolve(dialog.returnValue), {once: true}));
}

/** @returns {string} the fields that are filled in, as a query string with its "?" */
export function queryOf(form, extra = {}) {
  const filled = [...new FormData(form)].filter(([, value]) => value.trim());
  const query = new URLSearchParams([...filled, ...Object.entries(extra)]).toString();
  return query && `?${query}`;
}

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  element('a', {href, download: name}).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/** Lets a file be dropped on the label around a file input. */
export function acceptDrops(input) {
  const zone = input.closest('.drop');
  zone.addEventListener('dragover', () => zone.classList.add('over'));
  zone.addEventListener('dragleave', () => zone.classList.remove('over'));
  zone.addEventListener('drop', event => {
    zone.classList.remove('over');
    if (!event.dataTransfer.files.length) return;
    input.files = event.dataTransfer.files;
    input.dispatchEvent(new Event('change'));
  });
}

export const times = sizes => sizes.join(' × ');
export const percent = share => `${(100 * share).toFixed(1)}%`;

/** Three significant digits. */
export function brief(value) {
  const rounded = Number(value.toPrecision(3));
  return rounded && (Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e6) ? rounded.toExponential() : `${rounded}`;
}
