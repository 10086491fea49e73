// New files' results: a card for each matrix, which can be filtered and sorted.
import {card, filesByName, labelLines, numbersText, originOf} from './cards.js';
import {draw, drawAgainstTruth} from './charts.js';
import {confusionOf} from './confusion.js';
import {brief, byId, counted, element, percent, times} from './dom.js';
import {heatMapper, inputPainter, photograph} from './pictures.js';
import {drawTimeline} from './timeline.js';

const MOST_CARDS = 200, MOST_SPOKEN_FEATURES = 16, UNFAMILIAR_P_VALUE = 0.02;

/** The file's own labels, if they are of the model's kind: folders may be named for anything. */
function truthOf({given_labels: given = [], classes, values}) {
  if (values) return given.length && !Array.isArray(values[0]) && given.every(label => label !== '' && isFinite(label)) ? given.map(Number) : null;
  const known = new Set((classes || []).map(String)), texts = given.map(label => `${label}`.trim());
  return texts.some(label => known.has(label)) ? texts : null;
}

/** A small model has no p-value as low as the usual limit, so then its least counts. */
const unfamiliarBelow = ({novelty}) => Math.max(UNFAMILIAR_P_VALUE, novelty ? 1.5 / (novelty.samples + 1) : 0);

function rowsOf(model, reply, files, truth) {
  const all = reply.labels || reply.values || reply.features;
  return all.map((_, row) => ({
    row,
    origin: originOf(reply, row, all.length === 1 ? files[0].path : `matrices[${row}]`),
    label: reply.labels && `${reply.labels[row]}`,
    confidence: reply.labels && Math.max(...reply.probabilities[row]),
    truth: truth ? truth[row] : undefined,
    isWrong: Boolean(truth && reply.labels) && truth[row] !== `${reply.labels[row]}`,
    novelty: reply.novelty && reply.novelty[row],
    isUnfamiliar: Boolean(reply.p_values) && reply.p_values[row] < unfamiliarBelow(model),
  }));
}

function linesOf(reply, {row, label, confidence, truth, isUnfamiliar, origin}, reconstructions) {
  const lines = reply.labels ? labelLines(label, confidence, truth) : [];
  if (reply.values) lines.push(element('strong', {}, numbersText(reply.values[row])));
  if (reply.values && !Array.isArray(reply.values[row])) lines.push(element('span', {}, reply.intervals[row].map(brief).join(' to ')));
  if (reply.values && truth !== undefined) lines.push(element('span', {}, `truly ${brief(truth)}`));
  if (reconstructions) lines.push(element('span', {}, `error ${percent(reply.reconstruction_errors[row])}`));
  if (isUnfamiliar) lines.push(element('mark', {title: 'Unlike nearly all of the training samples'}, 'unfamiliar'));
  return [...lines, element('small', {}, origin)];
}

/** @returns {function(Object): HTMLElement} makes a row's card */
function cardMaker(model, reply, files, reconstructions) {
  const paint = inputPainter(reply.inputs, model), byName = filesByName(files);
  const paintFeatures = reply.features && heatMapper(reply.features.slice(0, MOST_CARDS));
  return entry => {
    const {row, origin} = entry, place = element('div', {}, ...reply.inputs[row] ? [paint(reply.inputs[row], origin)] : []), pictures = [place];
    if (paintFeatures) pictures.push('→', paintFeatures(reply.features[row], `Features: ${numbersText(reply.features[row].flat().slice(0, MOST_SPOKEN_FEATURES))}`));
    if (reconstructions && reconstructions[row]) pictures.push('→', paint(reconstructions[row], `Reconstruction of ${origin}`));
    if (!reconstructions) photograph(byName.get(origin), origin).then(picture => picture && place.replaceChildren(picture));
    return card(pictures, ...linesOf(reply, entry, reconstructions));
  };
}

const FILTERS = {all: () => true, mistakes: entry => entry.isWrong, unfamiliar: entry => entry.isUnfamiliar};
const ORDERS = {given: entry => entry.row, doubtful: entry => entry.confidence, confident: entry => -entry.confidence, odd: entry => -entry.novelty};

function offer(select, available) {
  for (const option of select.options) option.hidden = option.disabled = available[option.value] === false;
  select.selectedIndex = 0;
  select.parentElement.hidden = [...select.options].filter(option => !option.disabled).length < 2;
}

function showOwnConfusion(reply, rows, onPick) {
  const labels = [...new Set([...reply.classes.map(String), ...rows.map(({truth}) => truth)])], places = new Map(labels.map((label, place) => [label, place]));
  const counts = labels.map(() => labels.map(() => 0));
  for (const {truth, label} of rows) counts[places.get(truth)][places.get(label)]++;
  byId('test-confusion').replaceChildren(confusionOf(labels, counts, 'These files.', onPick));
}

function summaryOf(reply, rows, reconstructions) {
  const share = test => rows.filter(test).length, unfamiliar = share(FILTERS.unfamiliar), matrices = counted(rows.length, 'matrix', 'matrices');
  const done = reply.labels ? `Classified ${matrices}.` : reply.values ? `Predicted ${matrices}.`
    : `Projected ${rows.length.toLocaleString()} to ${times(reply.shape.slice(1))}; showing input, features${reconstructions ? ' and reconstruction' : ''}. Orange is positive and blue negative.`;
  const agreement = reply.labels && rows[0].truth !== undefined ? ` ${percent(1 - share(FILTERS.mistakes) / rows.length)} agree with their own labels.` : '';
  return done + agreement + (unfamiliar ? ` ${counted(unfamiliar, 'is', 'are')} unfamiliar.` : '');
}

/** `reconstructions` are those of the reply's inputs, if the model has a way back. @returns {string} a summary */
export function showResults(model, reply, files, reconstructions) {
  const truth = truthOf(reply), rows = rowsOf(model, reply, files, truth), cardOf = cardMaker(model, reply, files, reconstructions);
  const filter = byId('results-filter'), order = byId('results-order'), hasLabels = Boolean(reply.labels), hasNovelty = Boolean(reply.novelty);
  let picked = null;
  const redraw = () => {
    const key = ORDERS[order.value], kept = rows.filter(picked || FILTERS[filter.value]).sort((a, b) => key(a) - key(b));
    const shown = kept.slice(0, reconstructions ? reconstructions.length : MOST_CARDS);
    byId('results').replaceChildren(...shown.map(cardOf));
    byId('results-count').textContent = `Showing ${shown.length} of ${(picked ? rows : kept).length.toLocaleString()}.`;
    byId('results-back').hidden = !picked;
  };
  const pick = test => {
    picked = test;
    redraw();
  };
  const pickRows = near => pick(({row}) => near.includes(row));
  offer(filter, {mistakes: hasLabels && Boolean(truth), unfamiliar: hasNovelty});
  offer(order, {doubtful: hasLabels, confident: hasLabels, odd: hasNovelty});
  filter.onchange = byId('results-back').onclick = () => pick(null);
  order.onchange = redraw;
  byId('test-confusion').hidden = !hasLabels || !truth;
  if (hasLabels && truth) showOwnConfusion(reply, rows, (given, named) => pick(entry => entry.truth === given && entry.label === named));
  if (reply.values && truth) drawAgainstTruth('test-truth', truth, reply.values, pickRows);
  else draw('test-truth');
  drawTimeline(reply, hasLabels ? truth : null, pickRows);
  redraw();
  return summaryOf(reply, rows, reconstructions);
}
