// What a model gets wrong: its held-out samples, or without labels its oddest ones.
import {modelPath, sendForJson} from './api.js';
import {labelLines, numbersText, originOf} from './cards.js';
import {draw, drawAgainstTruth} from './charts.js';
import {confusionOf} from './confusion.js';
import {brief, byId, element} from './dom.js';
import {bodyOf} from './files.js';
import {showSamples, trainingOf} from './samples.js';
import {showScatter} from './scatter.js';

const MOST_ODDEST = 24, MOST_MAPPED = 3000, MOST_PROJECTED = 20000;

/** @returns {Promise<Object>} the reply that `showJudgement` draws from */
export async function fetchEvidence(model) {
  const keepsHeldOut = model.held_out && (model.targets || model.held_out.interval);
  if (keepsHeldOut) return sendForJson('GET', `${modelPath(model)}/held-out`);
  const training = trainingOf(model);
  if (training && !model.classes && !model.tuning && model.samples <= MOST_PROJECTED) {
    const path = `${modelPath(model)}/transform?flatten&return_novelty=${Boolean(model.novelty)}`;
    training.projected = training.projected || await sendForJson('POST', path, {body: bodyOf(training.files)}).catch(() => null);
    if (training.projected && training.projected.shape[0] === model.samples) return {...training.projected, shape: model.output_shape, isWhole: true};
  }
  return sendForJson('GET', `${modelPath(model)}/sample`);
}

function samplesOf(reply, rows, linesOf) {
  return rows.map(row => {
    const index = reply.indices ? reply.indices[row] : row;
    return {index, name: reply.names && reply.names[row], origin: originOf(reply, row, `matrices[${index}]`), lines: linesOf(row)};
  });
}

const descending = (rows, valueOf) => [...rows].sort((a, b) => valueOf(b) - valueOf(a));

function judgeClasses(model, held) {
  const given = held.given_labels.map(String), named = held.labels.map(String), rows = [...given.keys()];
  const show = (title, hint, some, onBack) => showSamples(model, title, hint,
    samplesOf(held, descending(some, row => held.confidences[row]), row => labelLines(named[row], held.confidences[row], given[row])), onBack);
  const mistakes = rows.filter(row => given[row] !== named[row]);
  const showMistakes = () => show('Most confident mistakes', mistakes.length ? 'These are often wrong labels.' : 'It made none.', mistakes);
  showConfusion(model, (truth, label) => show(truth === label ? `${truth}, named rightly` : `${truth} taken for ${label}`, 'The most confident come first.',
    rows.filter(row => given[row] === truth && named[row] === label), showMistakes));
  showScatter('Held-out features', {shape: [1, held.shape[1]], features: held.features, labels: given}, true, near => show('At that point', '', near, showMistakes));
  showMistakes();
}

function showConfusion(model, onPick) {
  byId('confusion-card').hidden = false;
  byId('confusion').replaceChildren(confusionOf(model.classes.map(String), model.held_out.confusion_matrix, 'Held out.', onPick));
}

function judgeValues(model, held) {
  const [targets, values] = [held.targets, held.values].map(list => list.map(entry => [entry].flat())), rmse = [model.held_out.rmse].flat();
  const errorOf = row => Math.max(...values[row].map((value, k) => Math.abs(value - targets[row][k]) / (rmse[k] || 1)));
  const show = (title, some, onBack) => showSamples(model, title, '', samplesOf(held, descending(some, errorOf), row =>
    [element('strong', {}, numbersText(values[row])), element('span', {className: 'wrong'}, `truly ${numbersText(targets[row])}`)]), onBack);
  const showWorst = () => show('Largest errors', [...values.keys()]), select = byId('truth-target');
  const names = (model.columns || []).filter(({role}) => role === 'target').map(({name}) => name);
  select.replaceChildren(...rmse.map((_, k) => new Option(rmse.length === 1 && names[0] || `target ${k}`)));
  select.parentElement.hidden = rmse.length < 2;
  select.onchange = () => drawAgainstTruth('truth', ...[targets, values].map(list => list.map(entry => entry[select.selectedIndex])),
    near => show('At that point', near, showWorst));
  select.onchange();
  showWorst();
}

/** A training matrix that the model keeps looks familiar to it, so its held-out novelty counts, where that is known. */
function noveltyByIndex(model, reply) {
  const novelty = new Map(reply.isWhole ? reply.novelty.entries() : []);
  for (const odd of model.novelty.oddest) novelty.set(odd.index, odd.novelty);
  return novelty;
}

function judgeFeatures(model, reply) {
  const origins = reply.isWhole ? reply : {}, step = Math.ceil(reply.features.length / MOST_MAPPED);
  const novelty = model.novelty && noveltyByIndex(model, reply);
  const showOddest = () => (novelty ? showSamples(model, 'Oddest samples', 'The larger the novelty, the less like the rest.',
    samplesOf(origins, descending(novelty.keys(), row => novelty.get(row)).slice(0, MOST_ODDEST), row => [element('span', {}, `novelty ${brief(novelty.get(row))}`)]))
    : (byId('samples-card').hidden = true));
  const onPick = near => showSamples(model, 'At that point', '', samplesOf(origins, near.map(row => row * step), () => []), showOddest);
  const mapped = reply.isWhole ? {shape: reply.shape, features: reply.features.filter((_, row) => row % step === 0)} : reply;
  showScatter(reply.labels ? 'Training features' : 'Map of the training samples', mapped, Boolean(model.classes), reply.isWhole && onPick);
  showOddest();
}

export function showJudgement(model, evidence) {
  byId('confusion-card').hidden = byId('samples-card').hidden = true;
  draw('truth');
  draw('scatter');
  if (evidence.given_labels) return judgeClasses(model, evidence);
  if (evidence.targets) return judgeValues(model, evidence);
  // An older model kept only its counts. Its training features would look better than it is.
  return model.held_out ? showConfusion(model) : judgeFeatures(model, evidence);
}
