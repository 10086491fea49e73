// Calling the daemon. Paths are relative, so the console also works behind a proxy's prefix.
import {ask, byId} from './dom.js';

const TOKEN_KEY = 'mnpca-token';
let tokenQuestion = null;

export const hasToken = () => sessionStorage.getItem(TOKEN_KEY) !== null;
export const modelPath = model => `v1/models/${encodeURIComponent(model.name)}/versions/${model.version}`;

/** @returns {Promise<boolean>} whether a token was entered. Requests that fail together share one dialog. */
export function askForToken(reason) {
  byId('token-reason').textContent = reason;
  tokenQuestion = tokenQuestion || ask(byId('token-dialog')).then(answer => {
    if (answer) sessionStorage.setItem(TOKEN_KEY, byId('token').value.trim());
    byId('token').value = '';
    byId('change-token').hidden = false;
    tokenQuestion = null;
    return Boolean(answer);
  });
  return tokenQuestion;
}

// fetch cannot report an upload's progress.
function exchange(method, path, {body = null, headers = {}, onUpload, signal}) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(method, path);
    request.responseType = 'blob';
    if (hasToken()) request.setRequestHeader('Authorization', `Bearer ${sessionStorage.getItem(TOKEN_KEY)}`);
    for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
    if (onUpload) request.upload.onprogress = event => onUpload(event.loaded / event.total);
    // Once the body is all there, a job may start, and only its id can cancel it.
    let uploaded = false;
    if (signal) {
      request.upload.onload = () => (uploaded = true);
      signal.addEventListener('abort', () => uploaded || request.abort());
    }
    request.onload = () => resolve(request);
    request.onabort = () => resolve(null);
    request.onerror = () => reject(new Error('The daemon cannot be reached.'));
    request.send(body);
  });
}

/** @returns {Promise<?Blob>} the reply's body; null if it was aborted. Throws the daemon's message. */
export async function send(method, path, options = {}) {
  const reply = await exchange(method, path, options);
  if (!reply || reply.status < 300) return reply && reply.response;
  const {error: message, code, field} = await reply.response.text().then(text => ({...JSON.parse(text)})).catch(() => ({}));
  if (reply.status === 401 && await askForToken(hasToken() ? message : '')) return send(method, path, options);
  throw Object.assign(new Error(message || `The daemon answered ${reply.status}.`), {status: reply.status, code, field});
}

export async function sendForJson(method, path, options) {
  const body = await send(method, path, options);
  return body && JSON.parse(await body.text());
}
