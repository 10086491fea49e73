// One version of a model, at a glance.
import {modelPath, send} from './api.js';
import {drawBandwidth, drawScree} from './charts.js';
import {showConfusion} from './confusion.js';
import {ask, brief, byId, element, percent, reporting, save, times, warningsOf} from './dom.js';
import {showScatter} from './scatter.js';

const hasTwoSides = model => model.eigenvalues.left.length > 0;

function optionText(value) {
  const sides = [value].flat().map(side => (typeof side === 'number' && !Number.isInteger(side) ? brief(side) : side));
  return [...new Set(sides)].join(', ');
}

function facts(model) {
  const {left, right} = model.explained_variance, {held_out: heldOut} = model;
  const settings = Object.entries({...model.options, ...model.views && {views: model.views}})
    .filter(([name]) => !['method', 'dims', 'seed', 'invertible'].includes(name));
  return [
    ...heldOut && model.targets ? [['Held-out R²', [heldOut.r2].flat().map(r2 => r2.toFixed(3)).join(', ')]] : [],
    ...heldOut && model.classes ? [['Held-out accuracy', percent(heldOut.accuracy)], ['Balanced', percent(heldOut.balanced_accuracy)]] : [],
    ...model.tuning ? [['Cross-validated accuracy', percent(model.tuning.winner.score)]] : [],
    ['Method', model.method],
    ['Matrices', `${model.samples.toLocaleString()} of ${times(model.input_shape)}`],
    ['Features', times(model.output_shape) + (model.invertible ? ', invertible' : '')],
    ...model.classes || model.targets ? [] : [['Variance kept', hasTwoSides(model) ? `${percent(left)} left, ${percent(right)} right` : percent(right)]],
    ...model.created_at ? [['Fitted', new Date(model.created_at).toLocaleString()]] : [],
    ...settings.map(([name, value]) => [name, optionText(value)]),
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

export function showModel(model, sample, versions, onDeleted) {
  byId('model-title').textContent = model.name;
  byId('model-error').hidden = true;
  byId('version').replaceChildren(...versions.map(version => new Option(version, version, false, version === model.version)));
  byId('version').onchange = event => (location.hash = `${model.name}/${event.target.value}`);
  byId('warnings').replaceChildren(...warningsOf(model));
  const entries = facts(model).map(([name, value]) => element('div', {}, element('dt', {}, name), element('dd', {}, value)));
  byId('facts').replaceChildren(element('dl', {}, ...entries));
  byId('export').onclick = () => reporting('model-error', async () =>
    save(await send('GET', `${modelPath(model)}/export`), `${model.name}@${model.version}.mnpca`));
  byId('delete').onclick = () => reporting('model-error', () => confirmAndDelete(model, versions, onDeleted));

  showConfusion(model);
  byId('scree-right-title').textContent = hasTwoSides(model) ? 'Right eigenvalues (columns)' : 'Eigenvalues';
  drawScree('left', model.eigenvalues.left, model.output_shape[0]);
  drawScree('right', model.eigenvalues.right, model.output_shape[1]);
  drawBandwidth(model.tuning);
  showScatter(sample, Boolean(model.classes));
}
