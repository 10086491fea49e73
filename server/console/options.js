// The fit's options: which fields the method takes, and what an empty one means.
import {byId} from './dom.js';
import {field} from './guesses.js';

const AUTO = '“auto” is the paper’s rule, which often keeps just one feature.';
const ONE_ROW = ['kpca', 'tkpca', 'bk2dpca'];
const chosenByUser = new Set();
let hasLabels = false;

/** @returns {string[]} the placeholder of an empty output size, and a sentence on it */
function meaningOfEmptyDims() {
  const method = field('method').value;
  if (method === 'mvpca' || (method === 'auto' && !hasLabels)) return ['16', 'Left empty, there are 16 features.'];
  if (['mnda', 'auto'].includes(method)) return ['classes − 1', 'Left empty, there is a feature for each class but one, or for each target.'];
  if (ONE_ROW.includes(method) && !hasLabels) return ['auto', `This method gives one row of features; try 16. ${AUTO}`];
  if (!field('preset').disabled && field('preset').value) return ['4x4', `Left empty, the preset keeps 4 × 4. ${AUTO}`];
  if (hasLabels) return ['by the labels', `Left empty, cross-validation chooses the size. ${AUTO}`];
  return ['auto', 'Left empty, the size is “auto”: the paper’s rule, which often keeps just one feature. Try 4x4, or 0.9 for that share of the variance.'];
}

function update() {
  if (!chosenByUser.has('preset')) field('preset').value = hasLabels ? '' : 'faithful';
  for (const label of byId('fit-form').querySelectorAll('[data-for]')) {
    label.hidden = label.control.disabled = !label.dataset.for.split(' ').includes(field('method').value);
  }
  [field('dims').placeholder, byId('dims-hint').textContent] = meaningOfEmptyDims();
}

/** Suits the options that the user has left alone to data with or without labels. */
export function suitOptions(labelled) {
  hasLabels = labelled;
  update();
}

export function setUpOptions() {
  for (const name of ['method', 'preset']) {
    field(name).addEventListener('change', () => {
      chosenByUser.add(name);
      update();
    });
  }
  update();
}
