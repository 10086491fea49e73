// One version of a model, at a glance.
import {modelPath, send} from './api.js';
import {drawBandwidth, drawScree} from './charts.js';
import {ask, brief, byId, element, percent, reporting, save, times, warningsOf} from './dom.js';
import {showJudgement} from './judging.js';
import {showVerdict} from './verdict.js';

const hasTwoSides = model => model.eigenvalues.left.length > 0;

function optionText(value) {
  const sides = [value].flat().map(side => (typeof side === 'number' && !Number.isInteger(side) ? brief(side) : side));
  return [...new Set(sides)].join(', ');
}

const listOf = entries => element('dl', {}, ...entries.map(([name, value]) => element('div', {}, element('dt', {}, name), element('dd', {}, value))));

function facts(model) {
  return [
    ['Method', model.method],
    ['Matrices', `${model.samples.toLocaleString()} of ${times(model.input_shape)}`],
    ['Features', times(model.output_shape) + (model.invertible ? ', invertible' : '')],
    ...model.held_out && model.classes ? [['Balanced accuracy', percent(model.held_out.balanced_accuracy)]] : [],
    ...model.created_at ? [['Fitted', new Date(model.created_at).toLocaleString()]] : [],
  ];
}

function settings(model) {
  const {left, right} = model.explained_variance;
  const options = Object.entries({...model.options, ...model.views && {views: model.views}}).filter(([name]) => !['method', 'dims', 'invertible'].includes(name));
  return [
    ...model.classes || model.targets ? [] : [['Variance kept', hasTwoSides(model) ? `${percent(left)} left, ${percent(right)} right` : percent(right)]],
    ...options.map(([name, value]) => [name, optionText(value)]),
    ...model.terms ? [['terms', `${model.terms.length}`]] : [],
  ];
}

async function confirmAndDelete(model, versions, onDeleted) {
  byId('delete-title').textContent = `Delete version ${model.version} of ${model.name}?`;
  byId('delete-all').hidden = versions.length < 2;
  const answer = await ask(byId('delete-dialog'));
  if (!answer) return;
  await send('DELETE', answer === 'all' ? `v1/models/${model.name}` : modelPath(model));
  await onDeleted();
}

export function showModel(model, evidence, versions, onDeleted) {
  byId('model-title').textContent = model.name;
  byId('model-error').hidden = true;
  byId('version').replaceChildren(...versions.map(version => new Option(version, version, false, version === model.version)));
  byId('version').onchange = event => (location.hash = `${model.name}/${event.target.value}`);
  byId('warnings').replaceChildren(...warningsOf(model));
  byId('facts').replaceChildren(listOf(facts(model)));
  byId('settings').replaceChildren(listOf(settings(model)));
  byId('export').onclick = () => reporting('model-error', async () =>
    save(await send('GET', `${modelPath(model)}/export`), `${model.name}@${model.version}.mnpca`));
  byId('delete').onclick = () => reporting('model-error', () => confirmAndDelete(model, versions, onDeleted));

  showVerdict(model);
  showJudgement(model, evidence);
  byId('scree-right-title').textContent = hasTwoSides(model) ? 'Right eigenvalues (columns)' : 'Eigenvalues';
  drawScree('left', model.eigenvalues.left, model.output_shape[0]);
  drawScree('right', model.eigenvalues.right, model.output_shape[1]);
  drawBandwidth(model.tuning);
}
