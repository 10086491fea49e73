// Matrices as small pictures: in colour, in grey, or as traces.
import {COLOURS} from './charts.js';
import {element} from './dom.js';

const MOST_ELONGATED = 4, MOST_TRACES = 12, LEAST_STEPS_PER_TRACE = 4, THUMBNAIL_SIDE = 192;
const TRACE = {width: 210, lane: 22, alone: 66, margin: 3, density: 2};

export const peakOf = values => values.reduce((peak, value) => Math.max(peak, Math.abs(value)), Number.MIN_VALUE);
const rangeOf = values => values.reduce(([least, most], value) => [Math.min(least, value), Math.max(most, value)], [Infinity, -Infinity]);
const canvasOf = (width, height, summary) => element('canvas', {width, height, role: 'img', ariaLabel: summary, title: summary});

function picture(width, height, summary, colourAt) {
  const canvas = canvasOf(width, height, summary), image = new ImageData(width, height);
  if (Math.max(width, height) > MOST_ELONGATED * Math.min(width, height)) canvas.style.objectFit = 'fill';
  for (let index = 0; index < width * height; index++) image.data.set([...colourAt(Math.floor(index / width), index % width), 255], 4 * index);
  canvas.getContext('2d').putImageData(image, 0, 0);
  return canvas;
}

/** @returns {function(number[][], string): HTMLCanvasElement} draws blue below zero and orange above, on the scale of `matrices` */
export function heatMapper(matrices) {
  const peak = peakOf(matrices.flat(2));
  return (matrix, summary) => picture(matrix[0].length, matrix.length, summary, (row, col) =>
    (matrix[row][col] < 0 ? [31, 95, 168] : [190, 80, 0]).map(channel => 255 + (channel - 255) * Math.abs(matrix[row][col]) / peak));
}

/** A matrix has its planes side by side. Other than three, only the first is shown. */
function imagePainter(matrices, planes) {
  const [least, most] = rangeOf(matrices.flat(2)), black = Math.min(0, least);
  if (planes === 1 && least < 0 && most > 0) return heatMapper(matrices);
  return (matrix, summary) => {
    const width = matrix[0].length / planes;
    return picture(width, matrix.length, summary, (row, col) =>
      [0, 1, 2].map(plane => 255 * (matrix[row][col + (planes >= 3 ? plane * width : 0)] - black) / (most - black)));
  };
}

/** Each channel has a lane, and one scale in all the pictures. */
function tracePainter(matrices, names) {
  const channelsOf = matrix => (matrix.length <= matrix[0].length ? matrix : matrix[0].map((_, col) => matrix.map(row => row[col])));
  const all = matrices.map(channelsOf), ranges = all[0].map((_, channel) => rangeOf(all.flatMap(channels => channels[channel] || [])));
  const lane = Math.max(TRACE.lane, TRACE.alone / ranges.length);
  return (matrix, summary) => {
    const canvas = canvasOf(TRACE.density * TRACE.width, TRACE.density * lane * ranges.length, [summary, ...names].join(', '));
    const pen = canvas.getContext('2d');
    canvas.className = 'traces';
    pen.scale(TRACE.density, TRACE.density);
    pen.font = '10px system-ui, sans-serif';
    const left = Math.min(TRACE.width / 3, Math.max(0, ...names.map(name => pen.measureText(name).width)) + 2 * TRACE.margin);
    channelsOf(matrix).forEach((steps, channel) => {
      const [least, most] = ranges[channel], bottom = (channel + 1) * lane - 1;
      pen.strokeStyle = pen.fillStyle = COLOURS[channel % COLOURS.length];
      pen.fillText(names[channel] || '', TRACE.margin, bottom - lane / 2 + TRACE.margin, left - TRACE.margin);
      pen.beginPath();
      steps.forEach((value, step) => pen.lineTo(left + step * (TRACE.width - left) / steps.length, bottom - (lane - 2) * (value - least) / (most - least || 1)));
      pen.stroke();
    });
    return canvas;
  };
}

function channelNames({columns = [], reading = {}}, count) {
  const names = reading.columns || columns.filter(({role}) => role === 'data').map(({name}) => name);
  return names.length === count && names.every(Boolean) ? names.map(String) : [];
}

/** `source` is a model's description or a preview, which says what kind of matrices these are. */
export function inputPainter(matrices, source) {
  const [rows, cols, planes = 1] = source.input_shape, channels = Math.min(rows, cols);
  const isCut = Boolean(source.reading && source.reading.window) && rows <= cols;
  const isSeries = planes === 1 && channels <= MOST_TRACES && (isCut || Math.max(rows, cols) >= LEAST_STEPS_PER_TRACE * channels);
  return isSeries && matrices.length ? tracePainter(matrices, channelNames(source, channels)) : imagePainter(matrices, planes);
}

/** @returns {Promise<?HTMLCanvasElement>} the file as the browser shows it; null if it is no image to the browser */
export async function photograph(file, summary) {
  const bitmap = file && file.type.startsWith('image/') && await createImageBitmap(file).catch(() => null);
  if (!bitmap) return null;
  const scale = Math.min(1, THUMBNAIL_SIDE / Math.max(bitmap.width, bitmap.height));
  const canvas = canvasOf(Math.ceil(scale * bitmap.width), Math.ceil(scale * bitmap.height), summary);
  if (scale < 1) canvas.style.imageRendering = 'auto';
  canvas.getContext('2d').drawImage(bitmap, 0, 0, canvas.width, canvas.height);
  bitmap.close();
  return canvas;
}
