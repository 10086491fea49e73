// Is the model good? Its score, how sure that is, and what guessing would get.
import {numbersText} from './cards.js';
import {byId, counted, element, percent} from './dom.js';

/** The interval on a scale from 0 to 100%, with a mark at the baseline. */
function gauge({interval: [low, high], baseline}) {
  const span = element('span', {className: 'span'}), mark = element('span', {className: 'mark'}, 'baseline');
  Object.assign(span.style, {left: percent(low), width: percent(high - low)});
  mark.style.left = percent(baseline);
  mark.classList.toggle('late', baseline > 0.5);
  return element('div', {className: 'gauge', ariaHidden: 'true'}, span, mark);
}

const lead = (score, text) => element('p', {}, element('strong', {}, score), ` ${text}`);
const note = text => element('p', {className: 'hint'}, text);
const r2Text = r2 => [r2].flat().map(value => (value === null ? 'unknown' : value.toFixed(3))).join(', ');

function heldOutText({samples, by, units}) {
  return `on ${counted(samples, 'held-out sample', 'held-out samples')}${by && by !== 'matrices' ? `, in ${units} whole ${by}` : ''}`;
}

function ownScore({held_out: heldOut, classes, targets, tuning}) {
  if (heldOut && targets) {
    return [lead(`R² ${r2Text(heldOut.r2)}`, heldOutText(heldOut)),
      note(`The root mean squared error is ${numbersText(heldOut.rmse)}. The baseline, always the mean, has an R² of 0.`)];
  }
  if (heldOut) {
    const score = lead(percent(heldOut.accuracy), `right ${heldOutText(heldOut)}`);
    return heldOut.interval ? [score, gauge(heldOut), note(`The 95% interval is ${heldOut.interval.map(percent).join(' to ')}. ` +
      `The baseline, always the largest class, is ${percent(heldOut.baseline)}.`)] : [score];
  }
  if (tuning) return [lead(percent(tuning.winner.score), 'right, cross-validated'), note('That is a simple classifier on these features. The method auto gives a classifier, and shows its mistakes.')];
  return [note(classes ? 'There is no score, since no class could be held out.' : 'There is no score, since it was fitted without labels.')];
}

export function showVerdict(model) {
  const {test} = model, score = test && (test.accuracy === undefined ? `R² ${r2Text(test.r2)}` : `${percent(test.accuracy)} right`);
  byId('verdict').replaceChildren(...ownScore(model), ...test ? [element('p', {}, `${score} on the ${test.samples.toLocaleString()} samples of the ${test.split} part, which was not fitted.`)] : []);
}
