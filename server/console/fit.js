// The fit form: its files, its progress bar, and the example.
import {send, sendForJson} from './api.js';
import {byId, queryOf, reporting} from './dom.js';
import {EXAMPLE_NAME, checkerboardFiles} from './example.js';
import {acceptFiles, bodyOf, nameOf} from './files.js';
import {guessLayout} from './guesses.js';
import {setUpOptions, suitOptions} from './options.js';
import {preview} from './preview.js';
import {keepTraining} from './samples.js';

let files = [], isReadable = false, latestReading = Promise.resolve();

const labelsFile = () => byId('fit-labels').files[0];

/** What the page shows is about the files from now on, and no longer about an earlier model. */
function leaveModel() {
  byId('model').hidden = byId('welcome').hidden = byId('fit-error').hidden = true;
  byId('preview').hidden = !files.length;
}

/** Shows what is in the files. `arriving` is a promise of new ones, if there are any. */
function readFiles(arriving) {
  latestReading = reporting('preview-error', async () => {
    if (!arriving && !files.length) return;
    isReadable = false;
    leaveModel();
    byId('preview').hidden = false;
    if (arriving) {
      byId('preview-columns').replaceChildren();
      files = await arriving;
      byId('fit-chosen').textContent = nameOf(files);
      await guessLayout(files);
    }
    const seen = await preview(files, labelsFile(), () => readFiles());
    if (!seen) return;
    isReadable = true;
    suitOptions(Boolean(seen.classes || seen.targets));
  });
}

function showPreviewAgain() {
  leaveModel();
  byId('preview').scrollIntoView();
}

function showProgress(text, share) {
  if (byId('fit-stage').textContent !== text) byId('fit-stage').textContent = text;
  byId('fit-progress').value = share;
}

function setBusy(busy) {
  byId('fit-status').hidden = !busy;
  byId('fit-start').disabled = byId('example').disabled = busy;
  byId(busy ? 'fit-cancel' : 'fit-start').focus({preventScroll: !busy});
}

/** @returns {Promise<?Object>} the model's description; null if the user cancelled */
async function runJob(query, body, signal) {
  const onUpload = share => showProgress(share < 1 ? 'Uploading' : 'Reading the file', share);
  let job = await sendForJson('POST', `v1/models${query}`, {body, headers: {Prefer: 'respond-async'}, onUpload, signal});
  while (job && (job.state === 'queued' || job.state === 'running')) {
    showProgress(signal.aborted ? 'Cancelling' : `Fitting: ${job.stage}`, job.progress);
    if (signal.aborted) await send('DELETE', `v1/jobs/${job.id}`);
    await new Promise(resolve => setTimeout(resolve, 150));
    job = await sendForJson('GET', `v1/jobs/${job.id}`);
  }
  if (job && job.error) throw new Error(job.error.error);
  return job && job.model;
}

/** `onFitted` gets each new model's description. */
export function setUpFitting(onFitted) {
  const fit = (query, training) => reporting('fit-error', async () => {
    leaveModel();
    const cancelling = new AbortController();
    byId('fit-cancel').onclick = () => cancelling.abort();
    showProgress('Uploading', 0);
    setBusy(true);
    let model;
    try {
      model = await runJob(query, bodyOf(training.files, training.labels), cancelling.signal);
    } finally {
      showProgress('', 0);
      setBusy(false);
    }
    showProgress(model ? `Fitted version ${model.version} of ${model.name}.` : 'Cancelled.', 0);
    if (!model) return;
    keepTraining(model, {...training, query});
    await onFitted(model);
  });

  setUpOptions();
  acceptFiles('fit-drop', readFiles);
  byId('fit-reading').addEventListener('change', () => readFiles());
  byId('fit-form').elements.method.addEventListener('change', () => readFiles());
  byId('fit-form').addEventListener('submit', async event => {
    event.preventDefault();
    // The options depend on whether the files turn out to have labels.
    byId('fit-start').disabled = true;
    for (let awaited = null; awaited !== latestReading;) await (awaited = latestReading);
    byId('fit-start').disabled = false;
    if (isReadable) await fit(queryOf(byId('fit-form')), {files, labels: labelsFile()});
    else if (files.length) showPreviewAgain();
    else await reporting('fit-error', () => Promise.reject(new Error('Drop or choose the training data first.')));
  });
  byId('example').addEventListener('click', () => fit(`?name=${EXAMPLE_NAME}&dims=2,2`, {files: checkerboardFiles(100)}));
}
