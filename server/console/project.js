// Projecting a file: heat maps, CSV, and the same request for curl.
import {hasToken, modelPath, send, sendForJson} from './api.js';
import {heatMap, peakOf} from './charts.js';
import {acceptDrops, brief, byId, element, queryOf, reporting, save, times} from './dom.js';
import {EXAMPLE_NAME, checkerboards} from './fit.js';

const MOST_SHOWN = 12, MOST_SHOWN_CELLS = 2e6;
let current = null;

const shellWord = text => `'${text.replace(/'/g, '\'\\\'\'')}'`;

function curlCommand(path, file) {
  const token = hasToken() ? ' -H "Authorization: Bearer $MNPCA_TOKEN"' : '';
  return `curl${token} -H 'Accept: text/csv' --data-binary ${shellWord(`@${file.name}`)} ${shellWord(new URL(path, location.href).href)}`;
}

function showHeatMaps({inputs, features}) {
  const inputPeak = peakOf(inputs.flat(2)), featurePeak = peakOf(features.slice(0, inputs.length).flat(2));
  byId('heat-maps').replaceChildren(...inputs.map((input, index) => {
    const values = features[index].flat().slice(0, 16).map(brief).join(', ');
    const maps = [heatMap(input, inputPeak, `Input ${index}`), '→', heatMap(features[index], featurePeak, `Features: ${values}`)];
    return element('figure', {}, element('div', {}, ...maps), element('figcaption', {}, `matrices[${index}]`));
  }));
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

const project = file => reporting('project-error', async () => {
  const model = current, form = byId('project-form'), route = `${modelPath(model)}/transform`, path = route + queryOf(form);
  const shown = Math.min(MOST_SHOWN, Math.ceil(MOST_SHOWN_CELLS / model.input_shape[0] / model.input_shape[1]));
  clear('Projecting…');
  const reply = await sendForJson('POST', route + queryOf(form, {return_inputs: shown}), {body: file}).finally(() => clear(''));
  if (model !== current) return;
  const warnings = (reply.warnings || []).map(text => ` Warning: ${text}.`).join('');
  byId('project-summary').textContent = `Projected ${reply.shape[0].toLocaleString()} to ${times(model.output_shape)}; ` +
    `showing ${reply.inputs.length}. Orange is positive and blue negative.${warnings}`;
  showHeatMaps(reply);
  byId('curl').textContent = curlCommand(path, file);
  byId('copy').textContent = 'Copy curl command';
  byId('download').onclick = () => reporting('project-error', async () =>
    save(await send('POST', path, {body: file, headers: {Accept: 'text/csv'}}), `${model.name}-features.csv`));
  byId('projection').hidden = false;
});

export function projectWith(model) {
  current = model;
  byId('project-example').hidden = model.name !== EXAMPLE_NAME;
  clear('');
}

export function setUpProjecting() {
  const input = byId('project-file');
  acceptDrops(input);
  input.addEventListener('change', () => input.files.length && project(input.files[0]));
  byId('project-form').addEventListener('submit', event => {
    event.preventDefault();
    project(input.files[0]);
  });
  byId('project-example').addEventListener('click', () =>
    project(new File([JSON.stringify(checkerboards(MOST_SHOWN).matrices)], 'checkerboards.json')));
  byId('copy').addEventListener('click', copyCommand);
}
