// What a model says of a recording's windows, in their order.
import {COLOURS, axis, briefTicks, draw} from './charts.js';
import {naturalOrder} from './dom.js';

/** The recording's own times, if there is one recording and they only rise. */
function placesOf({times, starts, names}) {
  const rises = list => list.every((value, row) => typeof value === 'number' && (!row || value > list[row - 1]));
  if (names && new Set(names).size > 1) return {title: 'window, file after file', places: [...starts.keys()]};
  const seconds = times && times.map(time => (typeof time === 'number' ? time : Date.parse(time.includes('T') ? time : `1970-01-01T${time}`) / 1000));
  if (!seconds || !rises(seconds)) return {title: 'step', places: starts};
  const isFarFromZero = seconds[0] > seconds[seconds.length - 1] - seconds[0];
  return isFarFromZero ? {title: `time since ${times[0]}`, places: seconds.map(time => time - seconds[0])} : {title: 'time', places: seconds};
}

/** `truth` has the file's own labels, or is null. */
export function drawTimeline(reply, truth, onPick) {
  const heights = reply.labels ? reply.labels.map(String) : reply.values ? reply.values.map(value => [value].flat()[0]) : reply.novelty;
  if (!reply.starts || !heights) return draw('timeline');
  const {title, places} = placesOf(reply), points = list => list.map((y, row) => ({x: places[row], y, row}));
  const what = reply.labels || reply.values ? 'predicted' : 'novelty';
  const datasets = [{label: what, data: points(heights), borderColor: COLOURS[0], backgroundColor: COLOURS[0], borderWidth: 1.5, pointRadius: 2, stepped: Boolean(reply.labels)}];
  if (truth) datasets.push({label: 'labelled', data: points(truth), borderColor: `${COLOURS[1]}60`, backgroundColor: `${COLOURS[1]}60`, borderWidth: 8, pointRadius: 0, stepped: true});
  const labels = reply.labels && [...new Set([...heights, ...truth || []])].sort(naturalOrder);
  return draw('timeline', `A timeline of ${heights.length} windows`, {
    type: 'line',
    legend: Boolean(truth),
    onPick,
    data: {datasets},
    scales: {x: axis(title, {type: 'linear', bounds: 'data', ticks: {maxTicksLimit: 8, includeBounds: false}}), y: labels ? {type: 'category', labels, offset: true} : axis(what, briefTicks)},
  });
}
