// New files through the shown model: the requests, their CSV, and the same for curl.
import {hasToken, modelPath, send, sendForJson} from './api.js';
import {byId, queryOf, reporting, save, warningsOf} from './dom.js';
import {EXAMPLE_NAME, checkerboardFiles} from './example.js';
import {acceptFiles, bodyOf} from './files.js';
import {showResults} from './results.js';

const MOST_RECONSTRUCTED = 12, MOST_PICTURES = 2000, MOST_SHOWN_CELLS = 2e6, MOST_FILES_IN_COMMAND = 8;
let current = null, lastFiles = null, latestRequest = 0;

const predicts = model => Boolean(model.classes || model.targets);
const shellWord = text => `'${text.replace(/'/g, '\'\\\'\'')}'`;

function curlBody(files) {
  if (files.length === 1) return `--data-binary ${shellWord(`@${files[0].path}`)}`;
  if (files.length > MOST_FILES_IN_COMMAND) return '--data-binary @archive-of-the-files.zip';
  const quoted = path => `"${path.replace(/["\\]/g, '\\$&')}"`;
  return files.map(({path}) => `-F ${shellWord(`file=@${quoted(path)};filename=${quoted(path)}`)}`).join(' ');
}

function curlCommand(path, files) {
  const token = hasToken() ? ' -H "Authorization: Bearer $MNPCA_TOKEN"' : '';
  return `curl${token} -H 'Accept: text/csv' ${curlBody(files)} ${shellWord(new URL(path, location.href).href)}`;
}

// The clipboard API needs HTTPS or localhost; elsewhere the old command still works on a selection.
async function copyCommand() {
  getSelection().selectAllChildren(byId('curl'));
  const copied = await Promise.resolve().then(() => navigator.clipboard.writeText(byId('curl').textContent))
    .then(() => true, () => document.execCommand('copy'));
  byId('copy').textContent = copied ? 'Copied' : 'Selected: press Ctrl+C';
}

function clear(summary) {
  byId('projection').hidden = byId('project-error').hidden = true;
  byId('project-summary').textContent = summary;
}

function offerDownloads(model, files, query) {
  for (const [id, route, name] of [['download', 'transform', 'features'], ['download-predictions', 'predict', 'predictions']]) {
    const options = {body: bodyOf(files), headers: {Accept: 'text/csv'}};
    byId(id).onclick = () => reporting('project-error', async () =>
      save(await send('POST', `${modelPath(model)}/${route}${query}`, options), `${model.name}-${name}.csv`));
  }
  byId('download-predictions').hidden = !predicts(model);
}

/** Asks for the file's own labels too, unless they are unreadable, which is no reason to give no result. */
async function request(route, files, pictures, wanted, truthColumn) {
  const attempt = async extra => ({
    reply: await sendForJson('POST', route + queryOf(byId('project-form'), {...extra, return_inputs: pictures}), {body: bodyOf(files)}),
    query: queryOf(byId('project-form'), extra),
  });
  return attempt({...wanted, ...truthColumn, return_labels: true}).catch(error => (error.status === 400 ? attempt(wanted) : Promise.reject(error)));
}

/** A table's one target comes back as its label. A window's would be that of its first step, not its last. */
function truthColumnOf({targets, columns = [], reading = {}}) {
  const column = targets === 1 && !reading.window && columns.find(({role, name}) => role === 'target' && name);
  return column ? {label_column: column.name} : {};
}

async function reconstruct(model, {features, inputs}) {
  const body = JSON.stringify({features: features.slice(0, inputs.length)});
  return (await sendForJson('POST', `${modelPath(model)}/inverse`, {body})).matrices;
}

const project = arriving => reporting('project-error', async () => {
  const model = current, ticket = ++latestRequest, route = `${modelPath(model)}/${predicts(model) ? 'predict' : 'transform'}`;
  const inverts = model.invertible && !predicts(model), cells = model.input_shape.reduce((a, b) => a * b);
  const pictures = Math.min(inverts ? MOST_RECONSTRUCTED : MOST_PICTURES, Math.ceil(MOST_SHOWN_CELLS / cells));
  const files = await arriving;
  lastFiles = files;
  clear('Working…');
  const wanted = {...inverts && {return_error: true}, ...model.novelty && {return_novelty: true}};
  const {reply, query} = await request(route, files, pictures, wanted, truthColumnOf(model))
    .finally(() => ticket === latestRequest && clear(''));
  const reconstructions = inverts ? await reconstruct(model, reply) : null;
  if (ticket !== latestRequest) return;
  byId('projection').hidden = false;
  byId('project-summary').textContent = showResults(model, reply, files, reconstructions);
  byId('project-warnings').replaceChildren(...warningsOf(reply));
  byId('curl').textContent = curlCommand(route + query, files);
  byId('copy').textContent = 'Copy curl command';
  offerDownloads(model, files, query);
});

export function projectWith(model) {
  current = model;
  latestRequest++;
  byId('project-title').textContent = predicts(model) ? 'Try it on new files' : 'Project new files';
  byId('project-example').hidden = model.name !== EXAMPLE_NAME;
  clear('');
}

export function setUpProjecting() {
  acceptFiles('project-drop', project);
  byId('project-form').addEventListener('submit', event => {
    event.preventDefault();
    project(lastFiles || Promise.reject(new Error('Drop or choose a file first.')));
  });
  byId('project-example').addEventListener('click', () => project(checkerboardFiles(MOST_RECONSTRUCTED)));
  byId('copy').addEventListener('click', copyCommand);
}
