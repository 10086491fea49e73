// The fit form, its progress bar, and the example.
import {send, sendForJson} from './api.js';
import {acceptDrops, byId, queryOf, reporting} from './dom.js';

export const EXAMPLE_NAME = 'checkerboards';

/** The paper's simulation: 10 x 10 images of two classes that differ slightly in frequency. */
export function checkerboards(count) {
  const labels = Array.from({length: count}, (_, index) => (index % 2 ? 'dense' : 'coarse'));
  const matrices = labels.map(label => {
    const [a, b, c, d] = [0, 1, 2, 3].map(() => {
      const phase = 2 * Math.PI * (Math.random() - 1);
      return Array.from({length: 10}, (_, j) => Math.cos((label === 'dense' ? 1.125 : 0.875) * (phase + j * Math.PI / 5)));
    });
    return a.map((_, row) => b.map((__, col) => a[row] * b[col] + c[row] * d[col]));
  });
  return {matrices, labels};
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
  const fit = (query, body) => reporting('fit-error', async () => {
    const cancelling = new AbortController();
    byId('fit-cancel').onclick = () => cancelling.abort();
    showProgress('Uploading', 0);
    setBusy(true);
    let model;
    try {
      model = await runJob(query, body, cancelling.signal);
    } finally {
      showProgress('', 0);
      setBusy(false);
    }
    showProgress(model ? `Fitted version ${model.version} of ${model.name}.` : 'Cancelled.', 0);
    if (model) await onFitted(model);
  });

  acceptDrops(byId('fit-file'));
  byId('fit-form').addEventListener('submit', event => {
    event.preventDefault();
    const [file] = byId('fit-file').files, [labels] = byId('fit-labels').files;
    const both = new FormData();
    both.append('file', file);
    if (labels) both.append('labels', labels);
    fit(queryOf(event.target), labels ? both : file);
  });
  byId('example').addEventListener('click', () => fit(`?name=${EXAMPLE_NAME}&dims=2,2`, JSON.stringify(checkerboards(100))));
}
